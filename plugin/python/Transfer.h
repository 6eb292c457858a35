// Moves copies between one array and a Context, with one call each way. Between segments the caches are cold, and
// OpenMM's own Python wrappers would then cost a small molecule as much as several steps.
// The array has the shape (2, rows, atoms, 3), and holds the positions and then the velocities.
#pragma once

#include "openmm/Context.h"
#include "openmm/OpenMMException.h"
#include "openmm/System.h"

#include <vector>

namespace PtOpt {

/// The rows of an array that a Context holds at one time.
struct Rows {
    double *positions, *velocities;

    /// The array may have rows for several turns, one after another.
    Rows(const OpenMM::Context& context, double* array, std::size_t size, std::size_t turn = 0, std::size_t turns = 1) {
        const std::size_t length = 3 * static_cast<std::size_t>(context.getSystem().getNumParticles());
        if (size != 2 * turns * length)
            throw OpenMM::OpenMMException("The array does not hold a position and a velocity for each particle");
        positions = array + turn * length;
        velocities = positions + size / 2;
    }
};

inline std::vector<OpenMM::Vec3> vectorsAt(const double* array, int count) {
    std::vector<OpenMM::Vec3> vectors(count);
    for (OpenMM::Vec3& vector : vectors)
        for (int axis = 0; axis < 3; axis++)
            vector[axis] = *array++;
    return vectors;
}

inline void flatten(const std::vector<OpenMM::Vec3>& vectors, double* array) {
    for (const OpenMM::Vec3& vector : vectors)
        for (int axis = 0; axis < 3; axis++)
            *array++ = vector[axis];
}

/// With `centred`, each copy is moved so that its centre of mass lies at the origin.
inline void loadCopies(OpenMM::Context& context, Rows rows, int copies, bool centred) {
    const OpenMM::System& system = context.getSystem();
    const int atoms = system.getNumParticles() / copies;
    std::vector<OpenMM::Vec3> positions = vectorsAt(rows.positions, copies * atoms);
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
    context.setVelocities(vectorsAt(rows.velocities, copies * atoms));
}

/// Fills the rows, and returns each copy's kinetic energy.
inline std::vector<double> readCopies(OpenMM::Context& context, Rows rows, int copies) {
    const OpenMM::System& system = context.getSystem();
    const int atoms = system.getNumParticles() / copies;
    const OpenMM::State state = context.getState(OpenMM::State::Positions | OpenMM::State::Velocities);
    const std::vector<OpenMM::Vec3>& velocities = state.getVelocities();
    flatten(state.getPositions(), rows.positions);
    flatten(velocities, rows.velocities);
    std::vector<double> kinetic(copies);
    for (int i = 0; i < copies * atoms; i++)
        kinetic[i / atoms] += system.getParticleMass(i) * velocities[i].dot(velocities[i]) / 2;
    return kinetic;
}

inline void readVelocities(OpenMM::Context& context, Rows rows) {
    flatten(context.getState(OpenMM::State::Velocities).getVelocities(), rows.velocities);
}

} // namespace PtOpt
