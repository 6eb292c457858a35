"""Whether positions belong to a System. Minimisation would mend any misfit in silence, and invert centres to do so."""

from collections.abc import Iterator

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError

_COVALENT = 100_000  # kJ/(mol nm^2); a softer bond may be a restraint, which can start at any length
_MOST_STRETCH = 2


def check_consistency(topology: app.Topology, system: openmm.System, positions: Floats) -> None:
    for first, second, length in _stiff_pairs(system):
        distance = float(np.linalg.norm(positions[first] - positions[second]))
        if distance > _MOST_STRETCH * length > 0:
            ends = [atom for atom in topology.atoms() if atom.index in (first, second)]
            bond = " and ".join(f"{atom.name} of {atom.residue.name} {atom.residue.id}" for atom in ends)
            raise InputError(
                f"The coordinates do not fit the parameters: {bond} should be {length:.3f} nm apart, but are "
                f"{distance:.3f} nm. They must be of the same molecule, whole, with its atoms in the same order, and "
                "plain numbers must be in nm."
            )


def _stiff_pairs(system: openmm.System) -> Iterator[tuple[int, int, float]]:
    for index in range(system.getNumConstraints()):
        first, second, length = system.getConstraintParameters(index)
        yield first, second, length._value
    for force in system.getForces():
        if isinstance(force, openmm.HarmonicBondForce) and not force.usesPeriodicBoundaryConditions():
            for index in range(force.getNumBonds()):
                first, second, length, stiffness = force.getBondParameters(index)
                if stiffness._value >= _COVALENT:
                    yield first, second, length._value
