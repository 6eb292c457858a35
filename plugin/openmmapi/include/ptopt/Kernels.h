// What a platform implements.
#pragma once

#include "ptopt/FragmentScaledForce.h"
#include "ptopt/ReplicaLangevinIntegrator.h"
#include "ptopt/internal/MoveTables.h"

#include "openmm/CMMotionRemover.h"
#include "openmm/KernelImpl.h"
#include "openmm/Platform.h"
#include "openmm/System.h"

#include <memory>
#include <string>

namespace PtOpt {

/// Whether an integrator can evaluate the forces without the platform's own work before and after them.
inline bool hasOnlyFusedForces(const OpenMM::System& system) {
    for (int index = 0; index < system.getNumForces(); index++) {
        const OpenMM::Force* force = &system.getForce(index);
        if (!dynamic_cast<const FragmentScaledForce*>(force) && !dynamic_cast<const OpenMM::CMMotionRemover*>(force))
            return false;
    }
    return true;
}

/// Monte Carlo moves of all kinds, on the scaled energy of the kernel that made it.
class Mover {
public:
    virtual ~Mover() = default;
    /// The trials have an entry for each copy.
    virtual void execute(OpenMM::ContextImpl& context, const Trials& trials) = 0;
    virtual std::vector<std::uint64_t> getCounts() = 0;
};

class CalcFragmentScaledForceKernel : public OpenMM::KernelImpl {
public:
    static std::string Name() { return "CalcFragmentScaledForce"; }
    using KernelImpl::KernelImpl;

    /// The force is valid and fits the System. All scales start at 1.
    virtual void initialize(const OpenMM::System& system, const FragmentScaledForce& force) = 0;
    /// Adds the scaled forces to the Context's, and sets the energies unless they are null.
    virtual void execute(OpenMM::ContextImpl& context, bool includeForces, Energies* energies) = 0;
    /// Takes finite scales, [copy * numResidues + residue].
    virtual void setResidueScales(OpenMM::ContextImpl& context, const std::vector<double>& scales) = 0;
    /// [copy * number of restraints + restraint]. If there are any, it is called before the first evaluation.
    virtual void setWells(OpenMM::ContextImpl& context, const std::vector<Well>& wells) = 0;
    /// Called outside of any force evaluation. It must leave the Context as it is.
    virtual Energies computeEnergies(OpenMM::ContextImpl& context) = 0;
    /// The mover does not outlive this kernel.
    virtual std::unique_ptr<Mover> createMover(MoveTables tables) = 0;
};

class IntegrateReplicaLangevinStepKernel : public OpenMM::KernelImpl {
public:
    static std::string Name() { return "IntegrateReplicaLangevinStep"; }
    using KernelImpl::KernelImpl;

    /// The number of particles is a multiple of the number of copies. The forces are initialized already.
    virtual void initialize(const OpenMM::System& system, const ReplicaLangevinIntegrator& integrator) = 0;
    /// Takes whole steps: updateContextState, forces, update, virtual sites, time and step count. Step s (from 0)
    /// draws its noise at integrator.getRandomCounter() + s, and the caller advances that counter afterwards.
    /// The forces of the first step act for the time `firstKick`, and those of the others for a whole step.
    virtual void execute(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps,
                         double firstKick) = 0;
    /// Evaluates forces and energy at once, lets the forces act for half a step, and constrains the velocities.
    /// Returns the potential energy.
    virtual double addHalfKick(OpenMM::ContextImpl& context, const ReplicaLangevinIntegrator& integrator) = 0;
    /// From the velocities as they are, like LangevinMiddleIntegrator.
    virtual double computeKineticEnergy(OpenMM::ContextImpl& context) = 0;
};

} // namespace PtOpt
