#include "Placement.h"

using OpenMM::Vec3;

namespace PtOpt {
namespace {

Vec3 unit(const Vec3& v) { return v / norm(v); }

/// Between -1 and 1, and as often negative as positive.
double eitherWay(std::uint32_t word) { return 2 * toUnit(word) - 1; }

Vec3 randomDirection(std::uint32_t first, std::uint32_t second) {
    const double z = eitherWay(first), radius = std::sqrt(1 - z * z), azimuth = M_PI * eitherWay(second);
    return {radius * std::cos(azimuth), radius * std::sin(azimuth), z};
}

/// The bisector of the two bonds at a hinge, the direction across it in their plane, and the normal.
Axes hingeAxes(const std::array<int, 3>& anchors, const Vec3* positions) {
    const Vec3 a = unit(positions[anchors[1]] - positions[anchors[0]]);
    const Vec3 b = unit(positions[anchors[2]] - positions[anchors[0]]);
    const Vec3 bisector = unit(a + b), across = unit(a - b);
    return {bisector, across, bisector.cross(across)};
}

} // namespace

Placement place(const Motion& motion, const Words4& random, const Vec3* before, const Vec3* now) {
    Placement placement{now[motion.anchors[0]], {}, {}};
    if (motion.form == MotionForm::Follow) {
        const Axes from = hingeAxes(motion.anchors, before), to = hingeAxes(motion.anchors, now);
        for (int k = 0; k < 3; k++)
            placement.images[k] = to[0] * from[0][k] + to[1] * from[1][k] + to[2] * from[2][k];
        return placement;
    }
    const bool isScrew = motion.form == MotionForm::Screw;
    const Vec3 axis = isScrew ? randomDirection(random[1], random[2]) : unit(now[motion.anchors[1]] - placement.origin);
    const double angle = motion.reach * eitherWay(random[0]) + (motion.form == MotionForm::Flip ? M_PI : 0);
    const double cosine = std::cos(angle), sine = std::sin(angle);
    for (int k = 0; k < 3; k++) {
        const Vec3 v(k == 0, k == 1, k == 2);
        placement.images[k] = v * cosine + axis.cross(v) * sine + axis * (axis[k] * (1 - cosine));
    }
    if (isScrew)
        placement.shift = axis * (motion.slide * eitherWay(random[3]));
    return placement;
}

} // namespace PtOpt
