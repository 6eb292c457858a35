#include "InstructionSets.h"
namespace PtOpt {
std::vector<std::string> getInstructionSets() { return {"scalar"}; }
std::string getInstructionSet() { return "scalar"; }
const Routines& cpuRoutines() { return referenceRoutines(); }
} // namespace PtOpt
