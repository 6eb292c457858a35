// The specification of the moves: Metropolis's rule with delayed acceptance (Christen and Fox, 2005).
#include "HostMover.h"

#include "openmm/reference/SimTKOpenMMRealType.h"

using namespace OpenMM;

namespace PtOpt {
namespace {

/// True with the probability min(1, exp(-change / kT)), and never for a NaN.
bool passes(double change, double kT, std::uint32_t word) { return change < -kT * std::log(toUnit(word)); }

double bendEnergy(const Angle& angle, const Vec3* positions, const double* scales) {
    const auto [i, centre, j] = angle.atoms;
    const Vec3 a = positions[i] - positions[centre], b = positions[j] - positions[centre];
    const double bend = std::atan2(norm(a.cross(b)), a.dot(b)) - angle.angle;
    return (angle.scaled ? (scales[i] + scales[centre] + scales[j]) / 3 : 1) * angle.k * bend * bend / 2;
}

} // namespace

HostMover::HostMover(HostForceKernel& force, const Routines& routines, MoveTables given)
    : force(force), tables(std::move(given)), clashes(routines.makeClashFinder(tables)), proposed(tables.atoms.size()) {
}

void HostMover::execute(ContextImpl& context, const Trials& trials) {
    requirePositions(context);
    const auto& data = hostData(context);
    counts.assign(trials.numbers.size() * tables.numKinds * NUM_STAGES, 0);
    for (std::size_t copy = 0; copy < trials.numbers.size(); copy++) {
        const std::size_t first = copy * proposed.size();
        if (trials.numbers[copy] > 0)
            moveCopy(copy, trials, &(*data.positions)[first], &(*data.velocities)[first]);
    }
}

void HostMover::moveCopy(int copy, const Trials& trials, Vec3* positions, Vec3* velocities) {
    const double kT = BOLTZ * trials.temperatures[copy], *scales = force.scalesOf(copy);
    double energy = force.scaledEnergy(copy, positions);
    for (int trial = 0; trial < trials.numbers[copy]; trial++) {
        const Words4 random = trialWords(trials.keys[copy], trial, 0);
        const Move& move = tables.moves[random[0] % tables.moves.size()];
        std::uint64_t* count = &counts[(copy * tables.numKinds + move.kind) * NUM_STAGES];
        propose(move, trials.keys[copy], trial, positions);
        count[TRIED]++;

        const double after = cheapPart(move, proposed.data(), scales, kT);
        if (std::isinf(after))
            continue;
        const double cheapChange = after - cheapPart(move, positions, scales, kT);
        if (std::isinf(cheapChange) || !passes(cheapChange, kT, random[1]))
            continue;
        count[PRICED]++;

        const double newEnergy = force.scaledEnergy(copy, proposed.data());
        if (!passes(newEnergy - energy - cheapChange, kT, random[2]))
            continue;
        count[ACCEPTED]++;

        energy = newEnergy;
        std::copy(proposed.begin(), proposed.end(), positions);
        for (std::size_t slot = 0; slot < move.motions.size(); slot++)
            for (int atom : tables.motions[move.motions[slot]].atoms)
                velocities[atom] = placements[slot].turned(velocities[atom]);
    }
}

void HostMover::propose(const Move& move, std::uint64_t key, int trial, const Vec3* positions) {
    std::copy_n(positions, proposed.size(), proposed.begin());
    for (std::size_t slot = 0; slot < move.motions.size(); slot++) {
        const Motion& motion = tables.motions[move.motions[slot]];
        placements[slot] = place(motion, trialWords(key, trial, 1 + slot), positions, proposed.data());
        for (int atom : motion.atoms)
            proposed[atom] = placements[slot].moved(proposed[atom]);
    }
}

double HostMover::cheapPart(const Move& move, const Vec3* positions, const double* scales, double kT) {
    double energy = clashes->sum(move, positions, scales, HOPELESS * kT);
    for (int motion : move.motions)
        for (const Angle& angle : tables.bends[motion])
            energy += bendEnergy(angle, positions, scales);
    return energy >= HOPELESS * kT ? INFINITY : energy;
}

} // namespace PtOpt
