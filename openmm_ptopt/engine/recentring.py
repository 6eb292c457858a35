"""Whether a molecule may be moved back to the origin before each segment.

A free molecule drifts about 100 nm in a microsecond, which would use up the digits of single precision.
"""

import copy
from collections.abc import Collection

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.parameters import parameters_of
from openmm_ptopt.engine.plugin import FragmentScaledForce
from openmm_ptopt.engine.recipe import masses_of

# Forces that as a rule depend on the molecule's shape alone. Any other may tie it to a place.
_INTERNAL_FORCES = (
    openmm.CMAPTorsionForce,
    openmm.CustomAngleForce,
    openmm.CustomBondForce,
    openmm.CustomGBForce,
    openmm.CustomHbondForce,
    openmm.CustomNonbondedForce,
    openmm.CustomTorsionForce,
    openmm.GBSAOBCForce,
    openmm.HarmonicAngleForce,
    openmm.HarmonicBondForce,
    openmm.LCPOForce,
    openmm.NonbondedForce,
    openmm.PeriodicTorsionForce,
    openmm.RBTorsionForce,
    openmm.RGForce,
    openmm.RMSDForce,
)
_TRIAL_SHIFTS = np.outer([0.3, -0.3, 3, -3, 30, -30], [0.6, 0.7, 1.0])  # nm


def is_free_in_space(system: openmm.System, positions: Floats, changing: Collection[str] = ()) -> bool:
    """For a System of one copy or of several, with the positions of one, and the parameters that will change."""
    forces = [force for force in system.getForces() if not FragmentScaledForce.isinstance(force)]
    anchored = any(mass == 0 and not system.isVirtualSite(atom) for atom, mass in enumerate(masses_of(system)))
    if anchored or system.usesPeriodicBoundaryConditions() or not all(isinstance(f, _INTERNAL_FORCES) for f in forces):
        return False
    # Only these can use x, y and z, as an implicit membrane does.
    solvents = (force for force in forces if isinstance(force, openmm.CustomGBForce))
    return all(
        parameters_of(each).keys().isdisjoint(changing) and _ignores_shifts(each, positions) for each in solvents
    )


def _ignores_shifts(force: openmm.Force, positions: Floats) -> bool:
    system = openmm.System()
    for _ in positions:
        system.addParticle(1.0)
    system.addForce(copy.deepcopy(force))
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatform("Reference"))

    def energy(shift: Floats) -> float:
        context.setPositions(positions + shift)
        return float(context.getState(energy=True).getPotentialEnergy()._value)

    here = energy(np.zeros(3))
    return all(abs(energy(shift) - here) <= 1e-7 * max(abs(here), 1) for shift in _TRIAL_SHIFTS)
