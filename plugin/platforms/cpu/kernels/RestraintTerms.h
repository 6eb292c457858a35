#pragma once

#include "Batch.h"

#include "ptopt/Restraints.h"

namespace PtOpt {

/// Restrained torsions a vector at a time, and restrained distances one by one, since these may have many atoms.
class RestraintTerms {
public:
    explicit RestraintTerms(const std::vector<Restraint>& restraints);
    /// There is a well for each restraint.
    void add(Frame& frame, const Well* wells) const;

private:
    struct Torsions : Batch<4> {
        int restraints[WIDTH];
        Ints isCosine;
    };
    struct Distance {
        int restraint;
        std::vector<int> atoms;
        std::vector<float> weights;
    };

    static void add(const Torsions& batch, Frame& frame, const Well* wells);
    static void add(const Distance& distance, Frame& frame, const Well& well);

    std::vector<Torsions> torsions;
    std::vector<Distance> distances;
};

} // namespace PtOpt
