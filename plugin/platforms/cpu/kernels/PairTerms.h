#pragma once

#include "PairGrid.h"
#include "VectorMath.h"

namespace PtOpt {

/// The GB energy of two charges at an effective distance, in the form E = product * strength(f) / f.
struct Polarization {
    explicit Polarization(const Solvent& solvent)
        : solute(-solvent.coulomb / solvent.soluteDielectric), solvent(solvent.coulomb / solvent.solventDielectric),
          kappa(solvent.kappa) {}

    /// The energy of unit charges at the distance f, and -f times its derivative.
    Sloped withSalt(Floats f, Floats inverseF) const {
        const Floats screened = solvent * exp2(-LOG2_E * kappa * f), energy = (solute + screened) * inverseF;
        return {energy, energy + kappa * screened};
    }

    float solute, solvent, kappa;
};

/// Coulomb, Lennard-Jones and GB terms of all pairs, in one pass.
class PairTerms {
public:
    explicit PairTerms(const Terms& terms);
    /// With a solvent, the grid must hold the Born radii.
    void add(PairGrid& grid, Frame& frame) const;

private:
    enum class Medium { Vacuum, DistanceDielectric, Water, SaltWater };

    /// Scaled so that a pair's parameter is the sum or the product of its atoms'.
    struct alignas(64) Parameters {
        Floats charge, halfSigma, twoRootEpsilon, bornCharge;
    };

    template <Medium medium>
    void addIn(PairGrid& grid, Frame& frame) const;
    template <Medium medium, bool withEnergies>
    void addRows(PairGrid& grid, Frame& frame) const;

    Medium medium;
    Polarization polarization;
    std::vector<Parameters> parameters;
};

} // namespace PtOpt
