#pragma once

#include "HostKernels.h"
#include "Placement.h"

namespace PtOpt {

/// The moves of the Reference and CPU platforms: one copy after another, and one trial after another.
class HostMover : public Mover {
public:
    HostMover(HostForceKernel& force, const Routines& routines, MoveTables tables);

    void execute(OpenMM::ContextImpl& context, const Trials& trials) override;
    std::vector<std::uint64_t> getCounts() override { return counts; }

private:
    void moveCopy(int copy, const Trials& trials, OpenMM::Vec3* positions, OpenMM::Vec3* velocities);
    /// Sets `proposed` and `placements`.
    void propose(const Move& move, std::uint64_t key, int trial, const OpenMM::Vec3* positions);
    /// Infinite if it is hopeless.
    double cheapPart(const Move& move, const OpenMM::Vec3* positions, const double* scales, double kT);

    HostForceKernel& force;
    const MoveTables tables;
    std::unique_ptr<ClashFinder> clashes;
    std::vector<OpenMM::Vec3> proposed;
    std::array<Placement, MAX_MOTIONS> placements;
    std::vector<std::uint64_t> counts;
};

} // namespace PtOpt
