// The choice among the builds of the vector kernels.
#pragma once

#include "../reference/Routines.h"

#include <string>

namespace PtOpt {

/// Those that this processor can run, best first.
std::vector<std::string> getInstructionSets();
/// The best one, unless the environment variable PTOPT_INSTRUCTION_SET names another.
std::string getInstructionSet();
const Routines& cpuRoutines();

} // namespace PtOpt
