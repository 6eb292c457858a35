#pragma once

#include "openmm/System.h"
#include "openmm/common/ComputeVectorTypes.h"

#include <vector>

namespace PtOpt {

/// The atoms that have mass, in the sets that constraints connect. kernels/langevin.cc describes the two kinds.
struct ConstraintTables {
    explicit ConstraintTables(const OpenMM::System& system);

    std::vector<OpenMM::mm_int4> clusterAtoms;
    std::vector<OpenMM::mm_double4> clusterLengths2;

    std::vector<OpenMM::mm_int4> networks;
    std::vector<int> memberAtoms, colourStarts{0};
    std::vector<OpenMM::mm_int2> linkMembers;
    std::vector<double> linkLengths2;
};

} // namespace PtOpt
