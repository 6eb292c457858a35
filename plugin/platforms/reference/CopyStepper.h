#pragma once

#include "CopyConstraints.h"

namespace PtOpt {

struct StepSettings {
    double kickTime, stepSize, friction, temperature, tolerance;
    std::uint64_t key, counter;
};

/// The LangevinMiddle update of one copy. It carries nothing over from one step to the next.
class CopyStepper {
public:
    CopyStepper(const OpenMM::System& system, Span copy, const Routines& routines);
    /// The arrays are those of the whole System.
    void step(const StepSettings& settings, std::vector<OpenMM::Vec3>& positions, std::vector<OpenMM::Vec3>& velocities,
              const std::vector<OpenMM::Vec3>& forces);
    /// Only the first part of a step: the forces act for this time, and the velocities are constrained.
    void kick(double time, double tolerance, const std::vector<OpenMM::Vec3>& positions,
              std::vector<OpenMM::Vec3>& velocities, const std::vector<OpenMM::Vec3>& forces);

private:
    void loadKicked(double time, double tolerance, const std::vector<OpenMM::Vec3>& positions,
                    const std::vector<OpenMM::Vec3>& velocities, const std::vector<OpenMM::Vec3>& forces);

    Span copy;
    const Routines* routines;
    std::vector<double> inverseMasses, inverseRootMasses; // zero for massless particles, which stay as they are
    std::vector<ConstraintSolver> solvers;
    std::vector<OpenMM::Vec3> x, v, noise, target;
};

} // namespace PtOpt
