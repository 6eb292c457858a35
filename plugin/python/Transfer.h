// Moves copies between one array and a Context, with one call each way. Between segments the caches are cold, and
// OpenMM's own Python wrappers would then cost a small molecule as much as several steps.
// The array has the shape (2, copies, atoms, 3), and holds the positions and then the velocities.
#pragma once

#include "openmm/Context.h"
#include "openmm/OpenMMException.h"
#include "openmm/System.h"

#include <vector>

namespace PtOpt {

inline int atomsPerCopy(const OpenMM::System& system, std::size_t size, int copies) {
    if (size != 6 * static_cast<std::size_t>(system.getNumParticles()))
        throw OpenMM::OpenMMException("The array does not hold a position and a velocity for each particle");
    return system.getNumParticles() / copies;
}

/// With `centred`, each copy is moved so that its centre of mass lies at the origin.
inline void loadCopies(OpenMM::Context& context, double* array, std::size_t size, int copies, bool centred) {
    const OpenMM::System& system = context.getSystem();
    const int atoms = atomsPerCopy(system, size, copies);
    std::vector<OpenMM::Vec3> positions(copies * atoms), velocities(copies * atoms);
    for (auto* vectors : {&positions, &velocities})
        for (OpenMM::Vec3& vector : *vectors)
            for (int axis = 0; axis < 3; axis++)
                vector[axis] = *array++;
    for (int first = 0; centred && first < copies * atoms; first += atoms) {
        OpenMM::Vec3 moment;
        double mass = 0;
        for (int i = first; i < first + atoms; i++) {
            moment += positions[i] * system.getParticleMass(i);
            mass += system.getParticleMass(i);
        }
        for (int i = first; i < first + atoms; i++)
            positions[i] -= moment / mass;
    }
    context.setPositions(positions);
    context.setVelocities(velocities);
}

/// Returns the end of what it wrote.
inline double* flatten(const std::vector<OpenMM::Vec3>& vectors, double* array) {
    for (const OpenMM::Vec3& vector : vectors)
        for (int axis = 0; axis < 3; axis++)
            *array++ = vector[axis];
    return array;
}

/// Fills the array, and returns each copy's kinetic energy.
inline std::vector<double> readCopies(OpenMM::Context& context, double* array, std::size_t size, int copies) {
    const OpenMM::System& system = context.getSystem();
    const int atoms = atomsPerCopy(system, size, copies);
    const OpenMM::State state = context.getState(OpenMM::State::Positions | OpenMM::State::Velocities);
    const std::vector<OpenMM::Vec3>& velocities = state.getVelocities();
    flatten(velocities, flatten(state.getPositions(), array));
    std::vector<double> kinetic(copies);
    for (int i = 0; i < copies * atoms; i++)
        kinetic[i / atoms] += system.getParticleMass(i) * velocities[i].dot(velocities[i]) / 2;
    return kinetic;
}

/// Renews the velocities in an array that readCopies has filled.
inline void readVelocities(OpenMM::Context& context, double* array) {
    const OpenMM::State state = context.getState(OpenMM::State::Velocities);
    flatten(state.getVelocities(), array + 3 * state.getVelocities().size());
}

} // namespace PtOpt
