#pragma once

#include "PairTerms.h"
#include "Screening.h"

#include <memory>

namespace PtOpt {

/// The Born radii, each atom's own solvation energy, and the forces that act through the radii.
class BornRadii {
public:
    BornRadii(const Terms& terms, const PairGrid& grid);

    /// The first pass over the pairs, which leaves the radii in the grid.
    void compute(PairGrid& grid, const Frame& frame);
    /// Adds the self and surface energies, and completes the derivatives that PairTerms has left in the grid.
    void addAtomTerms(PairGrid& grid);
    /// The last pass over the pairs.
    void addForces(PairGrid& grid, Frame& frame) const;

private:
    /// What the passes over the pairs need of a block.
    struct alignas(64) Screen {
        Floats squared, cubed; ///< of the scaled radius
        Floats integral, byIntegral;
        Floats offsetRadius, scaledRadius;
    };
    /// What only the atoms' own terms need.
    struct Own {
        Floats inverseRadius, inverseGap; ///< 1/radius, and 1/offsetRadius less that
        Floats alpha, beta, gamma, halfChargeSquared, surface;
        Floats bornSlope; ///< dB/d(integral)
    };
    /// Between an atom i of some type and a block of atoms j.
    struct Necks {
        Neck ofRow, ofBlock;
    };
    struct Slopes {
        TwinFloats ofRow, ofBlock;
    };

    void packNecks();
    template <bool withNeck, bool withForces>
    void integrate(const PairGrid& grid, const Frame& frame);
    template <bool withNeck>
    void applyChainRule(PairGrid& grid, Frame& frame) const;

    Solvent solvent;
    std::vector<Screen> screens;
    std::vector<Own> owns;
    std::vector<int> neckTypes;
    std::vector<Necks> necks;        ///< [type * blocks + block]
    float seriesLimit, distantLimit; ///< r^2 beyond which the series holds, and beyond which there is no neck either
    // The last pass finds the slopes of distant blocks again and looks up the others, so memory grows about linearly.
    std::vector<char> isDistant;
    std::unique_ptr<Slopes[]> closeSlopes;
};

} // namespace PtOpt
