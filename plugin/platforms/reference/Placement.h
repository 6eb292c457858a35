// Where one motion of a trial puts its atoms.
#pragma once

#include "ptopt/Moves.h"
#include "ptopt/Noise.h"
#include "ptopt/internal/Dihedral.h"

namespace PtOpt {

using Axes = std::array<OpenMM::Vec3, 3>;

/// A rotation about the origin, and then a shift.
struct Placement {
    OpenMM::Vec3 origin, shift;
    Axes images; ///< of the x, y and z axes

    OpenMM::Vec3 turned(const OpenMM::Vec3& v) const { return images[0] * v[0] + images[1] * v[1] + images[2] * v[2]; }
    OpenMM::Vec3 moved(const OpenMM::Vec3& position) const { return origin + shift + turned(position - origin); }
};

/// `before` has the positions before the move, and `now` those after its earlier motions.
Placement place(const Motion& motion, const Words4& random, const OpenMM::Vec3* before, const OpenMM::Vec3* now);

} // namespace PtOpt
