#pragma once

#include "CommonForceKernel.h"

namespace PtOpt {

/// All copies make their trials in step, each trial two launches around those of the force. The host hears of none.
class CommonMover : public Mover {
public:
    CommonMover(CommonForceKernel& force, const MoveTables& tables);

    void execute(OpenMM::ContextImpl& context, const Trials& trials) override;
    std::vector<std::uint64_t> getCounts() override;

private:
    void upload(const MoveTables& tables);
    void createKernels(const MoveTables& tables);
    void launch(const OpenMM::ComputeKernel& kernel, int trial);

    CommonForceKernel& force;
    OpenMM::ComputeContext& cc;
    // Of one copy:
    OpenMM::ComputeArray moves, anchors, sizes, ranges, motionAtoms, partners, members, bendAtoms, bendParameters;
    // Of all copies:
    OpenMM::ComputeArray numbers, kTs, keys, keptPosq, keptCorrection, keptVelm, cheapChanges, energies, counts;
    OpenMM::ComputeKernel proposeMoves, judgeMoves;
};

} // namespace PtOpt
