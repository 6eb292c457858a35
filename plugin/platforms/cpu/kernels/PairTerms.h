#pragma once

#include "PairGrid.h"
#include "VectorMath.h"

namespace PtOpt {

/// The GB energy of two unit charges at the effective distance f is (solute + solvent exp(-kappa f)) / f.
struct Polarization {
    explicit Polarization(const Solvent& model)
        : solute(-model.coulomb / model.soluteDielectric), solvent(model.coulomb / model.solventDielectric),
          kappa(model.kappa) {}

    /// That energy, and -f times its derivative.
    template <class Real>
    Sloped<Real> at(Real f, Real inverseF) const {
        const Real screened = solvent * exp2(-LOG2_E * kappa * f), energy = (solute + screened) * inverseF;
        return {energy, energy + kappa * screened};
    }

    float solute, solvent, kappa;
};

/// Coulomb, Lennard-Jones and GB terms of all pairs, in one pass.
class PairTerms {
public:
    explicit PairTerms(const Terms& terms);
    /// With a solvent, the grid must hold the Born radii.
    void add(PairGrid& grid, Frame& frame);

private:
    enum class Medium { Vacuum, DistanceDielectric, Water, SaltWater };

    /// Scaled so that a pair's parameter is the sum or the product of its atoms'.
    struct alignas(64) Parameters {
        Floats charge, halfSigma, twoRootEpsilon, bornCharge;
    };
    /// The first half of the work on a block. Two short loops over a row keep a processor busier than one long one.
    struct Prepared {
        TwinFloats squared, inverseSquare, damping;
    };

    template <Medium medium>
    void addIn(PairGrid& grid, Frame& frame);
    template <bool inWater>
    void prepareRow(const PairGrid& grid, const Row& row);
    template <Medium medium, bool withForces, bool withEnergies>
    void addRow(PairGrid& grid, Frame& frame, int i);

    Medium surroundings;
    Polarization polarization;
    std::vector<Parameters> parameters;
    std::vector<Prepared> prepared;
};

} // namespace PtOpt
