"""Whether positions belong to a System. Minimisation would mend any misfit in silence, and invert centres to do so."""

from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.graph import atom_label, neighbours_of

_COVALENT = 100_000  # kJ/(mol nm^2); a softer bond may be a restraint, which can start at any length
_MOST_STRETCH = 2


def check_consistency(
    topology: app.Topology, system: openmm.System, positions: Floats, exempt: Collection[frozenset[int]] = ()
) -> None:
    for first, second, length in stiff_pairs(system):
        distance = float(np.linalg.norm(positions[first] - positions[second]))
        if distance > _MOST_STRETCH * length > 0 and frozenset((first, second)) not in exempt:
            ends = [atom for atom in topology.atoms() if atom.index in (first, second)]
            bond = " and ".join(map(atom_label, ends))
            raise InputError(
                f"The coordinates do not fit the parameters: {bond} should be {length:.3f} nm apart, but are "
                f"{distance:.3f} nm. They must be of the same molecule, whole, with its atoms in the same order, and "
                "plain numbers must be in nm."
            )


def missing_angles(topology: app.Topology, system: openmm.System) -> list[tuple[int, int, int]]:
    """The angles between bonds that have no term. OpenMM leaves out in silence what a force field does not define."""
    forces = [force for force in system.getForces() if "Angle" in type(force).__name__]
    if [type(force) for force in forces] != [openmm.HarmonicAngleForce]:
        return []  # another kind of force field
    terms = (forces[0].getAngleParameters(index) for index in range(forces[0].getNumAngles()))
    held = {frozenset((term[0], term[2])) for term in terms} | {frozenset(pair[:2]) for pair in stiff_pairs(system)}
    return [
        (first, centre, last)
        for centre, bonded in enumerate(neighbours_of(topology))
        for first, last in combinations(bonded, 2)
        if frozenset((first, last)) not in held
    ]


def stiff_pairs(system: openmm.System) -> Iterator[tuple[int, int, float]]:
    """The constraints and the covalent bonds, with their lengths."""
    for index in range(system.getNumConstraints()):
        first, second, length = system.getConstraintParameters(index)
        yield first, second, length._value
    for force in system.getForces():
        if isinstance(force, openmm.HarmonicBondForce) and not force.usesPeriodicBoundaryConditions():
            for index in range(force.getNumBonds()):
                first, second, length, stiffness = force.getBondParameters(index)
                if stiffness._value >= _COVALENT:
                    yield first, second, length._value
