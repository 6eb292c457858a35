#pragma once

#include "VectorMath.h"

namespace PtOpt {

/// The torsion angle of four positions, and its gradient.
struct Dihedrals {
    explicit Dihedrals(const Vectors* p) {
        const Vectors first = p[1] - p[0], axis = p[2] - p[1], last = p[3] - p[2];
        const Vectors m = first.cross(axis), n = axis.cross(last);
        const Floats axisSquared = axis.dot(axis), length = sqrt(axisSquared);
        const Floats overM = 1 / m.dot(m), overN = 1 / n.dot(n), norm = sqrt(overM * overN);
        phase = {m.dot(n) * norm, length * first.dot(n) * norm};
        byFirst = m * (-length * overM);
        byLast = n * (length * overN);
        firstLever = first.dot(axis) / axisSquared;
        lastLever = last.dot(axis) / axisSquared;
    }

    void getForces(Floats slope, Vectors* forces) const {
        forces[0] = byFirst * -slope;
        forces[3] = byLast * -slope;
        const Vectors shift = forces[3] * lastLever - forces[0] * firstLever;
        forces[1] = shift - forces[0];
        forces[2] = -shift - forces[3];
    }

    Phase phase;
    Vectors byFirst, byLast;
    Floats firstLever, lastLever;
};

} // namespace PtOpt
