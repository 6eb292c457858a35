#pragma once

#include "Simd.h"

#include <vector>

namespace PtOpt {

/// One copy during an evaluation, in single precision. The arrays are padded to whole vectors.
struct Frame {
    explicit Frame(int numAtoms) : sites(vectorsFor(numAtoms) * WIDTH), residuals(sites.size()), sums(sites.size()) {}

    std::vector<Quad> sites;     ///< each atom's position, from the copy's centre, and its scale
    std::vector<Quad> residuals; ///< what rounding took from the positions
    std::vector<Quad> sums;      ///< each atom's scaled force and unscaled energy
    double fixedEnergy = 0;      ///< of the terms that are never scaled
    bool wantsForces = false, wantsEnergies = false;
};

} // namespace PtOpt
