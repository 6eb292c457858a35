#include "VectorRoutines.h"

/// The library's only export, which the build names after the instruction set.
extern "C" [[gnu::visibility("default")]] const PtOpt::Routines* PTOPT_ENTRY() {
    static const PtOpt::Routines routines{PtOpt::makeVectorEvaluator, PtOpt::drawVectorNoise, PtOpt::makeClusterSolver,
                                          PtOpt::makeVectorClashFinder};
    return &routines;
}
