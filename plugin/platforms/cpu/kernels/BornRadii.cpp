#include "BornRadii.h"

#include <algorithm>
#include <cmath>

namespace PtOpt {

/// Blocks count as distant only beyond the reach of the neck, if there is one, and fewer terms are enough there.
template <bool withNeck>
using DistantSeries = std::conditional_t<withNeck, ShortSeries, LongSeries>;

BornRadii::BornRadii(const Terms& terms, const PairGrid& grid)
    : solvent(terms.solvent), screens(grid.blocks.size()), owns(grid.blocks.size()), isDistant(grid.patternOf.size()),
      closeSlopes(new Slopes[grid.patternOf.size()]) { // uninitialized, so that only the pages in use take up memory
    double largestRadius = 0, largestSphere = 0;
    for (int i = 0; i < static_cast<int>(screens.size()) * WIDTH; i++) {
        const BornAtom& atom = terms.bornAtoms[std::min(i, grid.numAtoms - 1)]; // padding needs a finite radius too
        const double radius = atom.offsetRadius + solvent.offset;
        const int lane = i % WIDTH;
        Screen& screen = screens[i / WIDTH];
        screen.offsetRadius[lane] = atom.offsetRadius;
        screen.scaledRadius[lane] = atom.scaledRadius;
        screen.squared[lane] = std::pow(atom.scaledRadius, 2);
        screen.cubed[lane] = std::pow(atom.scaledRadius, 3);
        Own& own = owns[i / WIDTH];
        own.inverseRadius[lane] = 1 / radius;
        own.inverseGap[lane] = 1 / atom.offsetRadius - 1 / radius;
        own.alpha[lane] = atom.alpha;
        own.beta[lane] = atom.beta;
        own.gamma[lane] = atom.gamma;
        own.halfChargeSquared[lane] = atom.charge * atom.charge / 2;
        own.surface[lane] = solvent.surfaceFactor * std::pow(radius + PROBE_RADIUS, 2) * std::pow(radius, 6);
        neckTypes.push_back(solvent.numNeckTypes > 0 ? atom.neckType : 0);
        largestRadius = std::max(largestRadius, atom.offsetRadius);
        largestSphere = std::max(largestSphere, std::abs(atom.scaledRadius));
    }
    const double series = std::max(LongSeries::REACH * largestSphere, largestRadius + largestSphere);
    const double neck = 2 * (largestRadius + solvent.offset) + solvent.neckCutoff;
    seriesLimit = distantLimit = series * series;
    if (solvent.numNeckTypes > 0)
        distantLimit = std::pow(std::max({series, neck, ShortSeries::REACH * largestSphere}), 2);
    packNecks();
}

void BornRadii::packNecks() {
    const int types = solvent.numNeckTypes;
    necks.resize(types * screens.size());
    const auto set = [&](Neck& neck, int lane, int entry) {
        neck.position[lane] = solvent.neckPositions[entry];
        neck.height[lane] = solvent.neckScale * solvent.neckHeights[entry];
    };
    for (int type = 0; type < types; type++)
        for (std::size_t j = 0; j < neckTypes.size(); j++) {
            Necks& both = necks[type * screens.size() + j / WIDTH];
            set(both.ofRow, j % WIDTH, type + types * neckTypes[j]);
            set(both.ofBlock, j % WIDTH, neckTypes[j] + types * type);
        }
}

template <bool withNeck, bool withForces>
[[gnu::flatten]] void BornRadii::integrate(const PairGrid& grid, const Frame& frame) {
    const Block* blocks = grid.blocks.data();
    Screen* others = screens.data();
    char* distant = isDistant.data();
    Slopes* slopes = closeSlopes.get();
    const Floats seriesFrom = broadcast(seriesLimit), distantFrom = broadcast(distantLimit);
    const float neckMargin = 2 * solvent.offset + solvent.neckCutoff;
    const bool engulfedTerm = solvent.engulfedTerm;

    for (Screen& screen : screens)
        screen.integral = Floats{};
    for (int i = 0; i < grid.numAtoms; i += 2) {
        const Row row(grid, frame, i);
        const Sphere<TwinFloats> sphere{row.get(screens, &Screen::squared), row.get(screens, &Screen::cubed)};
        const TwinFloats offsetRadius = row.get(screens, &Screen::offsetRadius);
        const TwinFloats scaledRadius = row.get(screens, &Screen::scaledRadius);
        const Necks* firstNecks = necks.data() + neckTypes[i] * screens.size();
        const Necks* secondNecks = necks.data() + neckTypes[i + 1] * screens.size();
        TwinFloats integral{};

        for (int b = 0; b < row.numBlocks; b++) {
            Screen& other = others[b];
            const Sphere<Floats> otherSphere{other.squared, other.cubed};
            const TwinFloats squared = row.squaredDistance(row.separation(blocks[b]), b);
            if ((*distant++ = !any(squared < distantFrom))) {
                const TwinFloats inverse = reciprocal(squared), fourth = inverse * inverse;
                integral += seriesValue<DistantSeries<withNeck>>(otherSphere, inverse) * fourth;
                addBoth(other.integral, seriesValue<DistantSeries<withNeck>>(sphere, inverse), fourth);
                continue;
            }
            const Distance distance(squared);
            Integral ofRow, ofBlock;
            if (withNeck && !any(squared < seriesFrom)) {
                ofRow = separateSphere(otherSphere, distance.inverseSquare);
                ofBlock = separateSphere(sphere, distance.inverseSquare);
            } else {
                ofRow = anySphere(offsetRadius, other.scaledRadius, distance, engulfedTerm);
                ofBlock = anySphere(other.offsetRadius, scaledRadius, distance, engulfedTerm);
            }
            if constexpr (withNeck) {
                const Twin<Ints> inReach = offsetRadius + neckMargin + other.offsetRadius >= distance.r;
                addNeck(ofRow, firstNecks[b].ofRow, secondNecks[b].ofRow, distance, inReach);
                addNeck(ofBlock, firstNecks[b].ofBlock, secondNecks[b].ofBlock, distance, inReach);
            }
            integral += ofRow.value;
            other.integral += ofBlock.value.first + ofBlock.value.second;
            if constexpr (withForces) // without this store, the compiler drops all work on the slopes
                *slopes++ = {ofRow.slope, ofBlock.slope};
        }
        row.add(screens, &Screen::integral, integral);
    }
}

void BornRadii::compute(PairGrid& grid, const Frame& frame) {
    if (frame.wantsForces)
        necks.empty() ? integrate<false, true>(grid, frame) : integrate<true, true>(grid, frame);
    else
        necks.empty() ? integrate<false, false>(grid, frame) : integrate<true, false>(grid, frame);
    for (std::size_t b = 0; b < screens.size(); b++) {
        const Screen& screen = screens[b];
        Own& own = owns[b];
        Sloped<Floats> inverse{1 / screen.offsetRadius - screen.integral, broadcast(-1)};
        if (solvent.tanhRescaling) {
            const Floats psi = screen.integral * screen.offsetRadius;
            const Floats argument = psi * (own.alpha - psi * (own.beta - psi * own.gamma));
            const Floats inner = screen.offsetRadius * (own.alpha - psi * (2 * own.beta - 3 * psi * own.gamma));
            const Floats rest = 2 / (1 + exp2(min(2 * LOG2_E * argument, broadcast(60)))); // 1 - tanh
            inverse = {own.inverseGap + rest * own.inverseRadius, rest * (rest - 2) * inner * own.inverseRadius};
        }
        Block& block = grid.blocks[b];
        block.inverseBorn = inverse.value;
        block.born = 1 / inverse.value;
        own.bornSlope = -block.born * block.born * inverse.slope;
    }
}

void BornRadii::addAtomTerms(PairGrid& grid) {
    const Polarization polarization(solvent);
    for (std::size_t b = 0; b < screens.size(); b++) {
        Block& block = grid.blocks[b];
        const Own& own = owns[b];
        const Sloped<Floats> unit = polarization.at(block.born, block.inverseBorn);
        const Floats cube = block.inverseBorn * block.inverseBorn * block.inverseBorn;
        const Floats surface = own.surface * cube * cube;
        block.pairEnergy += 2 * (own.halfChargeSquared * unit.value + surface); // none of it is another atom's
        const Floats virial = 2 * block.halfScale * (own.halfChargeSquared * unit.slope + 6 * surface);
        screens[b].byIntegral = -(virial + 0.5f * block.byLogBorn) * block.inverseBorn * own.bornSlope;
    }
}

template <bool withNeck>
[[gnu::flatten]] void BornRadii::applyChainRule(PairGrid& grid, Frame& frame) const {
    Block* blocks = grid.blocks.data();
    const Screen* others = screens.data();
    const char* distant = isDistant.data();
    const Slopes* slopes = closeSlopes.get();

    for (int i = 0; i < grid.numAtoms; i += 2) {
        Row row(grid, frame, i);
        const Sphere<TwinFloats> sphere{row.get(screens, &Screen::squared), row.get(screens, &Screen::cubed)};
        const TwinFloats byIntegral = row.get(screens, &Screen::byIntegral);
        for (int b = 0; b < row.numBlocks; b++) {
            const Screen& other = others[b];
            const TwinVectors delta = row.separation(blocks[b]);
            TwinFloats push;
            if (*distant++) {
                const TwinFloats inverse = reciprocal(row.squaredDistance(delta, b));
                push = (byIntegral *
                            seriesSlope<DistantSeries<withNeck>>(Sphere<Floats>{other.squared, other.cubed}, inverse) +
                        other.byIntegral * seriesSlope<DistantSeries<withNeck>>(sphere, inverse)) *
                       (inverse * inverse * inverse);
            } else {
                push = byIntegral * slopes->ofRow + other.byIntegral * slopes->ofBlock;
                slopes++;
            }
            row.push(blocks[b], delta, push);
        }
        row.store(frame, TwinFloats{});
    }
}

void BornRadii::addForces(PairGrid& grid, Frame& frame) const {
    necks.empty() ? applyChainRule<false>(grid, frame) : applyChainRule<true>(grid, frame);
}

} // namespace PtOpt
