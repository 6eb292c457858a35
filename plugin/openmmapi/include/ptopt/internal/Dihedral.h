#pragma once

#include "openmm/Vec3.h"

#include <cmath>

namespace PtOpt {

inline double norm(const OpenMM::Vec3& v) { return std::sqrt(v.dot(v)); }

/// The torsion angle of four atoms, in IUPAC's convention, and its gradient.
struct Dihedral {
    Dihedral(const OpenMM::Vec3* positions, const int* atoms) : atoms(atoms) {
        using OpenMM::Vec3;
        const Vec3 first = positions[atoms[1]] - positions[atoms[0]], axis = positions[atoms[2]] - positions[atoms[1]],
                   last = positions[atoms[3]] - positions[atoms[2]];
        const Vec3 m = first.cross(axis), n = axis.cross(last);
        angle = std::atan2(norm(axis) * first.dot(n), m.dot(n));
        gradient[0] = m * (-norm(axis) / m.dot(m));
        gradient[3] = n * (norm(axis) / n.dot(n));
        const Vec3 shift = (gradient[3] * last.dot(axis) - gradient[0] * first.dot(axis)) / axis.dot(axis);
        gradient[1] = shift - gradient[0];
        gradient[2] = -shift - gradient[3];
    }

    /// Applies the forces of an energy that has this derivative by the angle.
    void addForces(double slope, OpenMM::Vec3* forces) const {
        for (int i = 0; i < 4; i++)
            forces[atoms[i]] -= gradient[i] * slope;
    }

    const int* atoms;
    double angle;
    OpenMM::Vec3 gradient[4];
};

} // namespace PtOpt
