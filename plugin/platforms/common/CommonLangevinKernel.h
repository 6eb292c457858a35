#pragma once

#include "Compute.h"
#include "ptopt/Kernels.h"

namespace PtOpt {

/// ReplicaLangevinIntegrator. A step is one launch after the forces, or two if there are networks of constraints too.
class CommonLangevinKernel : public IntegrateReplicaLangevinStepKernel {
public:
    CommonLangevinKernel(const OpenMM::Platform& platform, OpenMM::ComputeContext& cc)
        : IntegrateReplicaLangevinStepKernel(Name(), platform), cc(cc) {}

    void initialize(const OpenMM::System& system, const ReplicaLangevinIntegrator& integrator) override;
    void execute(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps,
                 double firstKick) override;
    double addHalfKick(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator) override;
    double computeKineticEnergy(OpenMM::ContextImpl& context) override;

private:
    OpenMM::ComputeKernel createKernel(const OpenMM::ComputeProgram& program, const char* name, int numCopies);
    void setSettings(const ReplicaLangevinIntegrator& integrator);
    void setMixedArgument(int argument, double value);
    void computeForces(OpenMM::ContextImpl& context, int groups) const;
    /// A step, or without `drifts` only its kick.
    void launch(std::uint64_t counter, double kickTime, bool drifts);

    OpenMM::ComputeContext& cc;
    /// Whether a step can do without the launches in which OpenMM clears and gathers the forces.
    bool bypassesPlatform = false;
    int numClusters = 0, numNetworks = 0;
    std::vector<double> uploadedHeats;
    std::vector<std::uint64_t> uploadedKeys;
    OpenMM::ComputeArray keys, heats, clusterAtoms, clusterLengths2;
    OpenMM::ComputeArray networks, memberAtoms, colourStarts, linkMembers, linkLengths2, bodies, links;
    OpenMM::ComputeKernel stepClusters, stepNetworks;
};

} // namespace PtOpt
