#include "InstructionSets.h"

#include "openmm/OpenMMException.h"

#include <cstdlib>

extern "C" {
const PtOpt::Routines* ptoptBaselineRoutines();
const PtOpt::Routines* ptoptAvx2Routines();
const PtOpt::Routines* ptoptAvx512Routines();
}

namespace PtOpt {
namespace {

struct Build {
    std::string name;
    const Routines* (*routines)();
};

std::vector<Build> runnableBuilds() {
    std::vector<Build> builds;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        builds.push_back({"avx512", ptoptAvx512Routines});
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        builds.push_back({"avx2", ptoptAvx2Routines});
    builds.push_back({"sse2", ptoptBaselineRoutines});
#elif defined(__aarch64__)
    builds.push_back({"neon", ptoptBaselineRoutines});
#else
    builds.push_back({"generic", ptoptBaselineRoutines});
#endif
    return builds;
}

Build chosenBuild() {
    const char* wanted = std::getenv("PTOPT_INSTRUCTION_SET");
    std::string names;
    for (const Build& build : runnableBuilds()) {
        if (wanted == nullptr || *wanted == '\0' || build.name == wanted)
            return build;
        names += (names.empty() ? "" : ", ") + build.name;
    }
    throw OpenMM::OpenMMException("PTOPT_INSTRUCTION_SET is '" + std::string(wanted) +
                                  "', which this processor cannot run. Unset it, or choose from: " + names + ".");
}

} // namespace

std::vector<std::string> getInstructionSets() {
    std::vector<std::string> names;
    for (const Build& build : runnableBuilds())
        names.push_back(build.name);
    return names;
}

std::string getInstructionSet() { return chosenBuild().name; }

const Routines& cpuRoutines() { return *chosenBuild().routines(); }

} // namespace PtOpt
