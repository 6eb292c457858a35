// The kernels of the platforms that keep their state in the host's memory: Reference and CPU.
#pragma once

#include "CopyStepper.h"

#include "ptopt/Kernels.h"

#include "openmm/internal/ContextImpl.h"
#include "openmm/reference/ReferencePlatform.h"

namespace PtOpt {

inline OpenMM::ReferencePlatform::PlatformData& hostData(OpenMM::ContextImpl& context) {
    return *static_cast<OpenMM::ReferencePlatform::PlatformData*>(context.getPlatformData());
}

/// Throws OpenMM's usual exception if the positions were never set, without its cost if they plainly were.
inline void requirePositions(OpenMM::ContextImpl& context) {
    const std::vector<OpenMM::Vec3>& positions = *hostData(context).positions;
    if (positions.front() == OpenMM::Vec3() && positions.back() == OpenMM::Vec3())
        context.calcForcesAndEnergy(false, false, 0);
}

class HostForceKernel : public CalcFragmentScaledForceKernel {
public:
    HostForceKernel(const OpenMM::Platform& platform, const Routines& routines)
        : CalcFragmentScaledForceKernel(Name(), platform), routines(routines) {}

    void initialize(const OpenMM::System& system, const FragmentScaledForce& force) override;
    void execute(OpenMM::ContextImpl& context, bool includeForces, Energies* energies) override;
    void setResidueScales(OpenMM::ContextImpl& context, const std::vector<double>& residueScales) override;
    void setWells(OpenMM::ContextImpl&, const std::vector<Well>& values) override { wells = values; }
    Energies computeEnergies(OpenMM::ContextImpl& context) override;
    std::unique_ptr<Mover> createMover(MoveTables tables) override;

    const double* scalesOf(int copy) const { return &scales[copy * numAtoms]; }
    /// What a copy would add to the Context's energy at these positions of its atoms.
    double scaledEnergy(int copy, const OpenMM::Vec3* positions);

private:
    /// Enters a copy's energy that is never scaled, and its atoms' shares.
    void account(int copy, double fixed, Energies& energies) const;

    const Routines& routines;
    std::unique_ptr<Evaluator> evaluator;
    int numAtoms = 0, numCopies = 0, numResidues = 0, numRestraints = 0;
    std::vector<int> residues;  // of each atom of a copy
    std::vector<double> shares; // of the energy, for each atom of a copy
    std::vector<double> scales; // of each particle
    std::vector<Well> wells;    // of each restraint of each copy
};

class HostIntegratorKernel : public IntegrateReplicaLangevinStepKernel {
public:
    HostIntegratorKernel(const OpenMM::Platform& platform, const Routines& routines)
        : IntegrateReplicaLangevinStepKernel(Name(), platform), routines(routines) {}

    void initialize(const OpenMM::System& system, const ReplicaLangevinIntegrator& integrator) override;
    void execute(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps,
                 double firstKick) override;
    double addHalfKick(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator) override;
    double computeKineticEnergy(OpenMM::ContextImpl& context) override;

private:
    double computeForces(OpenMM::ContextImpl& context, bool includeEnergy, int groups) const;

    const Routines& routines;
    std::vector<CopyStepper> steppers;
    bool onlyFusedForces = false;
};

} // namespace PtOpt
