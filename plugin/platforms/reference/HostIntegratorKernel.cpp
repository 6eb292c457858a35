#include "HostKernels.h"

#include "openmm/CMMotionRemover.h"
#include "openmm/internal/ForceImpl.h"

#include <algorithm>

using namespace OpenMM;

namespace PtOpt {

void HostIntegratorKernel::initialize(const System& system, const ReplicaLangevinIntegrator& integrator) {
    const int numAtoms = system.getNumParticles() / integrator.getNumCopies();
    for (int copy = 0; copy < integrator.getNumCopies(); copy++)
        steppers.emplace_back(system, Span{copy * numAtoms, numAtoms}, routines);
    onlyFusedForces = true;
    for (int i = 0; i < system.getNumForces(); i++) {
        const Force* force = &system.getForce(i);
        if (!dynamic_cast<const FragmentScaledForce*>(force) && !dynamic_cast<const CMMotionRemover*>(force))
            onlyFusedForces = false;
    }
}

void HostIntegratorKernel::execute(ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps) {
    requirePositions(context);
    auto& data = hostData(context);
    for (int step = 0; step < steps; step++) {
        context.updateContextState();
        computeForces(context, integrator.getIntegrationForceGroups());
        for (std::size_t copy = 0; copy < steppers.size(); copy++) {
            const StepSettings settings{integrator.getStepSize(),           integrator.getFriction(),
                                        integrator.getTemperatures()[copy], integrator.getConstraintTolerance(),
                                        integrator.getRandomKeys()[copy],   integrator.getRandomCounter() + step};
            steppers[copy].step(settings, *data.positions, *data.velocities, *data.forces);
        }
        data.virtualSites->computePositions(context.getSystem(), *data.positions, data.periodicBoxVectors);
        data.time += integrator.getStepSize();
        data.stepCount++;
    }
}

void HostIntegratorKernel::computeForces(ContextImpl& context, int groups) const {
    if (!onlyFusedForces) {
        context.calcForcesAndEnergy(true, false, groups);
        return;
    }
    // The CPU platform would wake its thread pool twice, and would stop all copies if one of them held a NaN.
    auto& data = hostData(context);
    std::fill(data.forces->begin(), data.forces->end(), Vec3());
    context.getLastForceGroups() = groups;
    for (ForceImpl* force : context.getForceImpls())
        force->calcForcesAndEnergy(context, true, false, groups);
    data.virtualSites->distributeForces(context.getSystem(), *data.positions, *data.forces, data.periodicBoxVectors);
}

double HostIntegratorKernel::computeKineticEnergy(ContextImpl& context) {
    const std::vector<Vec3>& velocities = *hostData(context).velocities;
    double energy = 0;
    for (std::size_t i = 0; i < velocities.size(); i++)
        energy += context.getSystem().getParticleMass(i) * velocities[i].dot(velocities[i]) / 2;
    return energy;
}

} // namespace PtOpt
