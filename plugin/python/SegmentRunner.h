// A whole batch of segments in one call, so that the Python around it is short and other threads can run throughout.
#pragma once

#include "Transfer.h"
#include "ptopt/FragmentScaledForce.h"
#include "ptopt/ReplicaLangevinIntegrator.h"

#include <algorithm>

namespace PtOpt {

struct SegmentEnergies {
    Energies potential;          ///< with the stock forces in the totals, and no residues if nothing is fused
    std::vector<double> kinetic; ///< of each copy's half-step velocities, which have no bias from the step size
};

/// It must not outlive the Context. A System with stock forces holds one copy only.
class SegmentRunner {
public:
    /// `force` is the System's fused force, in a group of its own, or null. `centred` is that of loadCopies.
    SegmentRunner(OpenMM::Context& context, FragmentScaledForce* force, bool centred, bool wholeStepVelocities)
        : context(context), integrator(dynamic_cast<ReplicaLangevinIntegrator&>(context.getIntegrator())), force(force),
          centred(centred), wholeStepVelocities(wholeStepVelocities) {
        const OpenMM::System& system = context.getSystem();
        for (int index = 0; index < system.getNumForces(); index++)
            if (&system.getForce(index) != force)
                stockGroups |= 1u << system.getForce(index).getForceGroup();
        for (int particle = 0; particle < system.getNumParticles(); particle++)
            hasVirtualSites |= system.isVirtualSite(particle);
    }

    void load(double* array, std::size_t size) { loadRows({context, array, size}); }

    void setMoves(const Moves& moves) {
        if (!force || !wholeStepVelocities)
            throw OpenMM::OpenMMException("Moves need the fused force, and velocities in step with the positions");
        force->setMoves(context, moves);
    }

    /// Of the last batch.
    std::vector<std::uint64_t> getMoveCounts() const { return moveCounts; }

    /// Replaces the array's positions and velocities with those at the end. Without scales, the last ones stay.
    /// There may be several segments for each copy, which then run in turn. Each begins with its `trials`.
    SegmentEnergies run(double* array, std::size_t size, const std::vector<double>& temperatures,
                        const std::vector<std::uint64_t>& keys, const std::vector<double>& scales, double stepSize,
                        int steps, const std::vector<int>& trials = {}) {
        const std::size_t turns = std::max<std::size_t>(keys.size() / integrator.getNumCopies(), 1);
        SegmentEnergies all;
        moveCounts.clear();
        integrator.setStepSize(stepSize);
        for (std::size_t turn = 0; turn < turns; turn++) {
            const auto part = [&](const auto& values) {
                const auto begin = [&](std::size_t index) { return values.begin() + values.size() * index / turns; };
                return std::vector(begin(turn), begin(turn + 1));
            };
            const Rows rows(context, array, size, turn, turns);
            const auto [potential, kinetic] =
                runTurn(rows, part(temperatures), part(keys), part(scales), steps, part(trials));
            append(all.potential.totals, potential.totals);
            append(all.potential.residues, potential.residues);
            append(all.kinetic, kinetic);
            if (!trials.empty()) // only now, or a GPU would wait for the host between its trials and its steps
                append(moveCounts, force->getMoveCounts(context));
        }
        return all;
    }

    Energies computeEnergies() {
        Energies energies = force ? force->getEnergies(context) : Energies{{0}, {}};
        if (stockGroups != 0)
            energies.totals[0] += context.getState(OpenMM::State::Energy, false, stockGroups).getPotentialEnergy();
        return energies;
    }

private:
    template <class Item>
    static void append(std::vector<Item>& all, const std::vector<Item>& more) {
        all.insert(all.end(), more.begin(), more.end());
    }

    void loadRows(Rows rows) {
        loadCopies(context, rows, integrator.getNumCopies(), centred);
        if (hasVirtualSites)
            context.computeVirtualSites();
    }

    SegmentEnergies runTurn(Rows rows, const std::vector<double>& temperatures, const std::vector<std::uint64_t>& keys,
                            const std::vector<double>& scales, int steps, const std::vector<int>& trials) {
        const int copies = integrator.getNumCopies();
        loadRows(rows);
        if (force && !scales.empty())
            force->setResidueScales(context, scales);
        integrator.setTemperatures(temperatures);
        integrator.setRandomKeys(keys);
        if (!trials.empty())
            force->tryMoves(context, {trials, temperatures, keys});
        if (!wholeStepVelocities) {
            integrator.step(steps);
            return {computeEnergies(), readCopies(context, rows, copies)};
        }
        integrator.stepFromWholeVelocities(steps);
        const std::vector<double> kinetic = readCopies(context, rows, copies);
        const double energy = integrator.makeVelocitiesWhole();
        readVelocities(context, rows);
        Energies energies = force ? force->getLastEnergies(context) : Energies{{0}, {}};
        if (stockGroups != 0)
            energies.totals[0] += energy - energies.scaled;
        return {energies, kinetic};
    }

    OpenMM::Context& context;
    ReplicaLangevinIntegrator& integrator;
    FragmentScaledForce* force;
    bool centred, wholeStepVelocities, hasVirtualSites = false;
    unsigned stockGroups = 0;
    std::vector<std::uint64_t> moveCounts;
};

} // namespace PtOpt
