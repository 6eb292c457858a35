#include "PairTerms.h"

#include <cmath>

namespace PtOpt {

PairTerms::PairTerms(const Terms& terms)
    : polarization(terms.solvent), parameters(vectorsFor(terms.atoms.size())), prepared(parameters.size()) {
    if (terms.hasSolvent())
        surroundings = terms.solvent.kappa > 0 ? Medium::SaltWater : Medium::Water;
    else
        surroundings = terms.dielectricSlope > 0 ? Medium::DistanceDielectric : Medium::Vacuum;
    const double coulomb = COULOMB / (terms.dielectricSlope > 0 ? terms.dielectricSlope : 1);
    for (std::size_t i = 0; i < terms.atoms.size(); i++) {
        Parameters& block = parameters[i / WIDTH];
        block.charge[i % WIDTH] = terms.atoms[i].charge * std::sqrt(coulomb);
        block.halfSigma[i % WIDTH] = terms.atoms[i].sigma / 2;
        block.twoRootEpsilon[i % WIDTH] = 2 * std::sqrt(terms.atoms[i].epsilon);
        block.bornCharge[i % WIDTH] = terms.hasSolvent() ? terms.bornAtoms[i].charge : 0;
    }
}

template <bool inWater>
void PairTerms::prepareRow(const PairGrid& grid, const Row& row) {
    const TwinFloats decay = -LOG2_E / 4 * row.get(grid.blocks, &Block::inverseBorn);
    for (int b = 0; b < row.numBlocks; b++) {
        const Block& block = grid.blocks[b];
        const TwinFloats squared = row.squaredDistance(row.separation(block), b);
        prepared[b].squared = squared;
        prepared[b].inverseSquare = where(row.pattern(b).interacts, reciprocal(squared));
        if constexpr (inWater)
            prepared[b].damping = exp2(squared * (decay * block.inverseBorn));
    }
}

template <PairTerms::Medium medium, bool withForces, bool withEnergies>
[[gnu::flatten]] void PairTerms::addRow(PairGrid& grid, Frame& frame, int i) {
    constexpr bool inWater = medium == Medium::Water || medium == Medium::SaltWater;
    constexpr bool byDistance = medium == Medium::DistanceDielectric;
    Row row(grid, frame, i);
    prepareRow<inWater>(grid, row);

    const Polarization water = polarization;
    const float saltFree = medium == Medium::Water ? water.solute + water.solvent : 1;
    const TwinFloats halfScale = row.get(grid.blocks, &Block::halfScale), born = row.get(grid.blocks, &Block::born);
    const TwinFloats charge = row.get(parameters, &Parameters::charge);
    const TwinFloats halfSigma = row.get(parameters, &Parameters::halfSigma);
    const TwinFloats twoRootEpsilon = row.get(parameters, &Parameters::twoRootEpsilon);
    const TwinFloats bornCharge = row.get(parameters, &Parameters::bornCharge) * saltFree;
    TwinFloats pairEnergy{}, byLogBorn{};

    for (int b = 0; b < row.numBlocks; b++) {
        Block& block = grid.blocks[b];
        const Parameters& other = parameters[b];
        const auto& [squared, inverseSquare, damping] = prepared[b];
        const TwinFloats scale = halfScale + block.halfScale;

        const TwinFloats coulomb = charge * other.charge * (byDistance ? inverseSquare : sqrt(inverseSquare));
        const TwinFloats sigma = halfSigma + other.halfSigma, square = sigma * sigma * inverseSquare;
        const TwinFloats sixth = square * square * square, dispersion = twoRootEpsilon * other.twoRootEpsilon * sixth;
        const TwinFloats virial = (byDistance ? 2.f * coulomb : coulomb) + dispersion * (12.f * sixth - 6.f);
        TwinFloats energy = coulomb + dispersion * (sixth - 1.f);
        TwinFloats push = virial * (inverseSquare * scale);

        if constexpr (inWater) {
            const TwinFloats product = born * block.born, fSquared = squared + product * damping;
            const TwinFloats charges = bornCharge * other.bornCharge, inverseF = inverseRoot(fSquared);
            Sloped<TwinFloats> unit{inverseF, inverseF};
            if constexpr (medium == Medium::SaltWater)
                unit = water.at(fSquared * inverseF, inverseF);
            energy += charges * unit.value;
            const TwinFloats byF = charges * scale * reciprocal(fSquared) * unit.slope; // -dE/df / f
            const TwinFloats damped = byF * damping, spread = product + 0.25f * squared;
            push = push + byF - 0.25f * damped;
            if constexpr (withForces) {
                byLogBorn += damped * spread;
                addBoth(block.byLogBorn, damped, spread);
            }
        }

        if constexpr (withForces)
            row.push(block, row.separation(block), push);
        if constexpr (withEnergies) {
            pairEnergy += energy;
            block.pairEnergy += energy.first + energy.second;
        }
    }
    row.store(frame, 0.5f * pairEnergy);
    if constexpr (inWater && withForces)
        row.add(grid.blocks, &Block::byLogBorn, byLogBorn);
}

template <PairTerms::Medium medium>
void PairTerms::addIn(PairGrid& grid, Frame& frame) {
    for (int i = 0; i < grid.numAtoms; i += 2)
        if (!frame.wantsEnergies)
            addRow<medium, true, false>(grid, frame, i);
        else if (frame.wantsForces)
            addRow<medium, true, true>(grid, frame, i);
        else
            addRow<medium, false, true>(grid, frame, i);
}

void PairTerms::add(PairGrid& grid, Frame& frame) {
    switch (surroundings) {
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
