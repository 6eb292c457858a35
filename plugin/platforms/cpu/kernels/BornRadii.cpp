#include "BornRadii.h"

#include <algorithm>
#include <cmath>

namespace PtOpt {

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
    const double series = std::max(SERIES_REACH * largestSphere, largestRadius + largestSphere);
    const double neck = solvent.numNeckTypes > 0 ? 2 * (largestRadius + solvent.offset) + solvent.neckCutoff : 0;
    seriesLimit = series * series;
    distantLimit = std::pow(std::max(series, neck), 2);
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

template <bool withNeck>
void BornRadii::integrate(const PairGrid& grid, const Frame& frame) {
    const Block* blocks = grid.blocks.data();
    const Pattern* patterns = grid.patterns.data();
    const std::uint32_t* patternOf = grid.patternOf.data();
    Screen* others = screens.data();
    char* distant = isDistant.data();
    Slopes* slopes = closeSlopes.get();
    const Floats seriesFrom = broadcast(seriesLimit), distantFrom = broadcast(distantLimit);
    const float neckMargin = 2 * solvent.offset + solvent.neckCutoff;
    const bool engulfedTerm = solvent.engulfedTerm;

    for (Screen& screen : screens)
        screen.integral = Floats{};
    for (int i = 1; i < grid.numAtoms; i++) {
        const Vectors position = positionOf(frame, i);
        const Sphere sphere{ofAtom(screens, i, &Screen::squared), ofAtom(screens, i, &Screen::cubed)};
        const Floats offsetRadius = ofAtom(screens, i, &Screen::offsetRadius);
        const Floats scaledRadius = ofAtom(screens, i, &Screen::scaledRadius);
        const Necks* rowNecks = necks.data() + neckTypes[i] * screens.size();
        Floats integral{};

        for (int b = 0; b < vectorsFor(i); b++) {
            Screen& other = others[b];
            const Floats squared = Separation(position, blocks[b], patterns[*patternOf++]).squared;
            if ((*distant++ = !any(squared < distantFrom))) {
                const Floats inverse = 1 / squared, fourth = inverse * inverse;
                integral += seriesValue({other.squared, other.cubed}, inverse) * fourth;
                other.integral += seriesValue(sphere, inverse) * fourth;
                continue;
            }
            const Distance distance(squared);
            Sloped ofRow, ofBlock;
            if (withNeck && !any(squared < seriesFrom)) {
                ofRow = distantSphere({other.squared, other.cubed}, distance.inverse.whole);
                ofBlock = distantSphere(sphere, distance.inverse.whole);
            } else {
                ofRow = anySphere(offsetRadius, other.scaledRadius, distance, engulfedTerm);
                ofBlock = anySphere(other.offsetRadius, scaledRadius, distance, engulfedTerm);
            }
            if constexpr (withNeck) {
                const Ints inReach = distance.r <= offsetRadius + neckMargin + other.offsetRadius;
                addNeck(ofRow, rowNecks[b].ofRow, distance, inReach);
                addNeck(ofBlock, rowNecks[b].ofBlock, distance, inReach);
            }
            integral += ofRow.value;
            other.integral += ofBlock.value;
            *slopes++ = {ofRow.slope, ofBlock.slope};
        }
        others[i / WIDTH].integral[i % WIDTH] += sum(integral);
    }
}

void BornRadii::compute(PairGrid& grid, const Frame& frame) {
    necks.empty() ? integrate<false>(grid, frame) : integrate<true>(grid, frame);
    for (std::size_t b = 0; b < screens.size(); b++) {
        const Screen& screen = screens[b];
        Own& own = owns[b];
        Sloped inverse{1 / screen.offsetRadius - screen.integral, broadcast(-1)};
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
        const Sloped unit = polarization.withSalt(block.born, block.inverseBorn);
        const Floats cube = block.inverseBorn * block.inverseBorn * block.inverseBorn;
        const Floats surface = own.surface * cube * cube;
        block.pairEnergy += 2 * (own.halfChargeSquared * unit.value + surface); // none of it is another atom's
        const Floats virial = 2 * block.halfScale * (own.halfChargeSquared * unit.slope + 6 * surface);
        screens[b].byIntegral = -(virial + 0.5f * block.byLogBorn) * block.inverseBorn * own.bornSlope;
    }
}

void BornRadii::addForces(PairGrid& grid, Frame& frame) const {
    Block* blocks = grid.blocks.data();
    const Pattern* patterns = grid.patterns.data();
    const std::uint32_t* patternOf = grid.patternOf.data();
    const Screen* others = screens.data();
    const char* distant = isDistant.data();
    const Slopes* slopes = closeSlopes.get();

    for (int i = 1; i < grid.numAtoms; i++) {
        const Vectors position = positionOf(frame, i);
        const Sphere sphere{ofAtom(screens, i, &Screen::squared), ofAtom(screens, i, &Screen::cubed)};
        const Floats byIntegral = ofAtom(screens, i, &Screen::byIntegral);
        Vectors force{};
        for (int b = 0; b < vectorsFor(i); b++) {
            const Screen& other = others[b];
            const Separation r(position, blocks[b], patterns[*patternOf++]);
            Floats push; // -dE/dr / r
            if (*distant++) {
                const Floats inverse = 1 / r.squared;
                push = (byIntegral * seriesSlope({other.squared, other.cubed}, inverse) +
                        other.byIntegral * seriesSlope(sphere, inverse)) *
                       (inverse * inverse * inverse);
            } else {
                push = -byIntegral * slopes->ofRow - other.byIntegral * slopes->ofBlock;
                slopes++;
            }
            force -= r.delta * push;
            blocks[b].force += r.delta * push;
        }
        frame.sums[i] += sum(force, Floats{});
    }
}

} // namespace PtOpt
