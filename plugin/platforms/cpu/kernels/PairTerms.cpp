#include "PairTerms.h"

#include <cmath>

namespace PtOpt {

PairTerms::PairTerms(const Terms& terms) : polarization(terms.solvent), parameters(vectorsFor(terms.atoms.size())) {
    if (terms.hasSolvent())
        medium = terms.solvent.kappa > 0 ? Medium::SaltWater : Medium::Water;
    else
        medium = terms.dielectricSlope > 0 ? Medium::DistanceDielectric : Medium::Vacuum;
    const double coulomb = COULOMB / (medium == Medium::DistanceDielectric ? terms.dielectricSlope : 1);
    for (std::size_t i = 0; i < terms.atoms.size(); i++) {
        Parameters& block = parameters[i / WIDTH];
        block.charge[i % WIDTH] = terms.atoms[i].charge * std::sqrt(coulomb);
        block.halfSigma[i % WIDTH] = terms.atoms[i].sigma / 2;
        block.twoRootEpsilon[i % WIDTH] = 2 * std::sqrt(terms.atoms[i].epsilon);
        block.bornCharge[i % WIDTH] = terms.hasSolvent() ? terms.bornAtoms[i].charge : 0;
    }
}

template <PairTerms::Medium medium, bool withEnergies>
void PairTerms::addRows(PairGrid& grid, Frame& frame) const {
    constexpr bool inWater = medium == Medium::Water || medium == Medium::SaltWater;
    const Polarization water = polarization;
    const Parameters* others = parameters.data();
    Block* blocks = grid.blocks.data();
    const Pattern* patterns = grid.patterns.data();
    const std::uint32_t* patternOf = grid.patternOf.data();

    for (int i = 1; i < grid.numAtoms; i++) {
        const Vectors position = positionOf(frame, i);
        const Floats halfScale = ofAtom(grid.blocks, i, &Block::halfScale);
        const Floats charge = ofAtom(parameters, i, &Parameters::charge);
        const Floats halfSigma = ofAtom(parameters, i, &Parameters::halfSigma);
        const Floats twoRootEpsilon = ofAtom(parameters, i, &Parameters::twoRootEpsilon);
        const Floats bornCharge = ofAtom(parameters, i, &Parameters::bornCharge) *
                                  (medium == Medium::Water ? water.solute + water.solvent : 1);
        const Floats born = ofAtom(grid.blocks, i, &Block::born);
        const Floats decay = -LOG2_E / 4 * ofAtom(grid.blocks, i, &Block::inverseBorn);
        Vectors force{};
        Floats pairEnergy{}, byLogBorn{};

        for (int b = 0; b < vectorsFor(i); b++) {
            Block& block = blocks[b];
            const Parameters& other = others[b];
            const Pattern& pattern = patterns[*patternOf++];
            const Separation r(position, block, pattern);
            const Floats scale = halfScale + block.halfScale;

            const Floats inverseSquare = where(pattern.interacts, 1 / r.squared);
            const Floats coulomb =
                charge * other.charge * (medium == Medium::DistanceDielectric ? inverseSquare : sqrt(inverseSquare));
            const Floats sigma = halfSigma + other.halfSigma, square = sigma * sigma * inverseSquare;
            const Floats sixth = square * square * square, dispersion = twoRootEpsilon * other.twoRootEpsilon * sixth;
            const Floats virial =
                (medium == Medium::DistanceDielectric ? 2 * coulomb : coulomb) + dispersion * (12 * sixth - 6);
            Floats energy = coulomb + dispersion * (sixth - 1);
            Floats push = virial * (inverseSquare * scale); // -dE/dr / r

            if constexpr (inWater) {
                const Floats product = born * block.born, damping = exp2(r.squared * (decay * block.inverseBorn));
                const Floats fSquared = r.squared + product * damping, charges = bornCharge * other.bornCharge;
                const Inverse inverse(fSquared);
                Sloped unit{inverse.root, inverse.root};
                if constexpr (medium == Medium::SaltWater)
                    unit = water.withSalt(fSquared * inverse.root, inverse.root);
                energy += charges * unit.value;
                const Floats byF = charges * scale * inverse.whole * unit.slope, damped = byF * damping; // -dE/df / f
                push += byF;
                push -= 0.25f * damped;
                const Floats spread = product + 0.25f * r.squared;
                byLogBorn += damped * spread;
                block.byLogBorn += damped * spread;
            }

            force -= r.delta * push;
            block.force += r.delta * push;
            if constexpr (withEnergies) {
                pairEnergy += energy;
                block.pairEnergy += energy;
            }
        }
        frame.sums[i] += sum(force, 0.5f * pairEnergy);
        if constexpr (inWater)
            blocks[i / WIDTH].byLogBorn[i % WIDTH] += sum(byLogBorn);
    }
}

template <PairTerms::Medium medium>
void PairTerms::addIn(PairGrid& grid, Frame& frame) const {
    frame.wantsEnergies ? addRows<medium, true>(grid, frame) : addRows<medium, false>(grid, frame);
}

void PairTerms::add(PairGrid& grid, Frame& frame) const {
    switch (medium) {
    case Medium::Vacuum:
        return addIn<Medium::Vacuum>(grid, frame);
    case Medium::DistanceDielectric:
        return addIn<Medium::DistanceDielectric>(grid, frame);
    case Medium::Water:
        return addIn<Medium::Water>(grid, frame);
    case Medium::SaltWater:
        return addIn<Medium::SaltWater>(grid, frame);
    }
}

} // namespace PtOpt
