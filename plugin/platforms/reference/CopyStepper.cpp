#include "CopyStepper.h"

#include "openmm/reference/SimTKOpenMMRealType.h"

#include <cmath>

using namespace OpenMM;

namespace PtOpt {

CopyStepper::CopyStepper(const System& system, Span copy, const Routines& routines)
    : copy(copy), routines(&routines), x(copy.size), v(copy.size), noise(copy.size), target(copy.size) {
    for (int i = 0; i < copy.size; i++) {
        const double mass = system.getParticleMass(copy.first + i);
        inverseMasses.push_back(mass == 0 ? 0 : 1 / mass);
        inverseRootMasses.push_back(std::sqrt(inverseMasses.back()));
    }
    solvers = makeConstraintSolvers(system, copy, inverseMasses, routines);
}

void CopyStepper::loadKicked(double time, double tolerance, const std::vector<Vec3>& positions,
                             const std::vector<Vec3>& velocities, const std::vector<Vec3>& forces) {
    for (int i = 0; i < copy.size; i++) {
        x[i] = positions[copy.first + i];
        v[i] = velocities[copy.first + i] + forces[copy.first + i] * (time * inverseMasses[i]);
    }
    for (ConstraintSolver& solver : solvers)
        solver->applyToVelocities(x, v, inverseMasses, tolerance);
}

void CopyStepper::kick(double time, double tolerance, const std::vector<Vec3>& positions, std::vector<Vec3>& velocities,
                       const std::vector<Vec3>& forces) {
    loadKicked(time, tolerance, positions, velocities, forces);
    for (int i = 0; i < copy.size; i++)
        if (inverseMasses[i] != 0)
            velocities[copy.first + i] = v[i];
}

void CopyStepper::step(const StepSettings& settings, std::vector<Vec3>& positions, std::vector<Vec3>& velocities,
                       const std::vector<Vec3>& forces) {
    const double dt = settings.stepSize, decay = std::exp(-settings.friction * dt);
    const double amplitude = std::sqrt(BOLTZ * settings.temperature * (1 - decay * decay));

    loadKicked(settings.kickTime, settings.tolerance, positions, velocities, forces);

    // Drift for half a step, meet the heat bath, and drift for the other half.
    routines->drawNoise(settings.key, settings.counter, noise);
    for (int i = 0; i < copy.size; i++)
        if (inverseMasses[i] != 0) {
            const Vec3 thermalized = v[i] * decay + noise[i] * (amplitude * inverseRootMasses[i]);
            positions[copy.first + i] = target[i] = x[i] + (v[i] + thermalized) * (dt / 2);
            v[i] = thermalized;
        }
    for (ConstraintSolver& solver : solvers)
        solver->apply(x, target, inverseMasses, settings.tolerance);

    for (int i = 0; i < copy.size; i++)
        if (inverseMasses[i] != 0) {
            velocities[copy.first + i] = v[i] + (target[i] - positions[copy.first + i]) * (1 / dt);
            positions[copy.first + i] = target[i];
        }
}

} // namespace PtOpt
