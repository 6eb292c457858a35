#include "HostKernels.h"

#include "openmm/internal/ForceImpl.h"

#include <algorithm>

using namespace OpenMM;

namespace PtOpt {

void HostIntegratorKernel::initialize(const System& system, const ReplicaLangevinIntegrator& integrator) {
    const int numAtoms = system.getNumParticles() / integrator.getNumCopies();
    for (int copy = 0; copy < integrator.getNumCopies(); copy++)
        steppers.emplace_back(system, Span{copy * numAtoms, numAtoms}, routines);
    onlyFusedForces = hasOnlyFusedForces(system);
}

void HostIntegratorKernel::execute(ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps,
                                   double firstKick) {
    requirePositions(context);
    auto& data = hostData(context);
    for (int step = 0; step < steps; step++) {
        context.updateContextState();
        computeForces(context, false, integrator.getIntegrationForceGroups());
        const double kickTime = step == 0 ? firstKick : integrator.getStepSize();
        for (std::size_t copy = 0; copy < steppers.size(); copy++) {
            const StepSettings settings{kickTime,
                                        integrator.getStepSize(),
                                        integrator.getFriction(),
                                        integrator.getTemperatures()[copy],
                                        integrator.getConstraintTolerance(),
                                        integrator.getRandomKeys()[copy],
                                        integrator.getRandomCounter() + step};
            steppers[copy].step(settings, *data.positions, *data.velocities, *data.forces);
        }
        data.virtualSites->computePositions(context.getSystem(), *data.positions, data.periodicBoxVectors);
        data.time += integrator.getStepSize();
        data.stepCount++;
    }
}

double HostIntegratorKernel::addHalfKick(ContextImpl& context, const ReplicaLangevinIntegrator& integrator) {
    requirePositions(context);
    const double energy = computeForces(context, true, integrator.getIntegrationForceGroups());
    auto& data = hostData(context);
    for (CopyStepper& stepper : steppers)
        stepper.kick(integrator.getStepSize() / 2, integrator.getConstraintTolerance(), *data.positions,
                     *data.velocities, *data.forces);
    return energy;
}

double HostIntegratorKernel::computeForces(ContextImpl& context, bool includeEnergy, int groups) const {
    if (!onlyFusedForces)
        return context.calcForcesAndEnergy(true, includeEnergy, groups);
    // The CPU platform would wake its thread pool twice, and would stop all copies if one of them held a NaN.
    auto& data = hostData(context);
    std::fill(data.forces->begin(), data.forces->end(), Vec3());
    context.getLastForceGroups() = groups;
    double energy = 0;
    for (ForceImpl* force : context.getForceImpls())
        energy += force->calcForcesAndEnergy(context, true, includeEnergy, groups);
    data.virtualSites->distributeForces(context.getSystem(), *data.positions, *data.forces, data.periodicBoxVectors);
    return energy;
}

double HostIntegratorKernel::computeKineticEnergy(ContextImpl& context) {
    const std::vector<Vec3>& velocities = *hostData(context).velocities;
    double energy = 0;
    for (std::size_t i = 0; i < velocities.size(); i++)
        energy += context.getSystem().getParticleMass(i) * velocities[i].dot(velocities[i]) / 2;
    return energy;
}

} // namespace PtOpt
