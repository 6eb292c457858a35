#pragma once

#include "HostLayout.h"
#include "ptopt/Terms.h"

#include "openmm/common/ComputeVectorTypes.h"

#include <map>
#include <string>
#include <vector>

namespace PtOpt {

/// One copy's terms in the form that the kernels read, which kernels/tiles.cc, bonded.cc and restraints.cc describe.
struct ForceTables {
    explicit ForceTables(const Terms& terms);

    std::map<std::string, std::string> flags; ///< of the solvent, as definitions for the compiler
    Layout::Medium medium;
    std::vector<Layout::AtomParameters> atoms;
    std::vector<OpenMM::mm_double2> necks; ///< position and scaled height
    int numBlocks = 0;                     ///< 0 if there is no reason to loop over the pairs
    std::vector<OpenMM::mm_int2> tileBlocks;
    std::vector<unsigned short> masks;

    int numTerms = 0;
    OpenMM::mm_int4 ends;
    std::vector<OpenMM::mm_int4> termAtoms;
    std::vector<OpenMM::mm_double4> termParameters, patches;
    std::vector<int> shareStarts, shareTerms;

    int numSmallRestraints = 0;
    std::vector<int> restraintOrder; ///< for each row, its index in Terms::restraints
    std::vector<OpenMM::mm_int4> restraints;
    std::vector<int> memberAtoms;
    std::vector<double> memberWeights;
};

} // namespace PtOpt
