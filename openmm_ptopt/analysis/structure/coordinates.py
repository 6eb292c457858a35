"""The coordinates along which umbrella windows lie, read from the forces of their bias."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import mdtraj
import numpy as np
import openmm

from openmm_ptopt.analysis.structure.evaluation import Evaluator
from openmm_ptopt.analysis.structure.frames import Measure
from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.parameters import forces_with

_PLAIN_VARIABLES = ("r", "theta")


class Coordinate(NamedTuple):
    name: str  # of the restraint, or of the collective variable
    measure: Measure  # in OpenMM's units
    atoms: tuple[int, ...] = ()  # those of a distance or a torsion

    @property
    def is_torsion(self) -> bool:
        return len(self.atoms) == 4


def find_coordinates(system: openmm.System, bias: Collection[str]) -> Iterator[Coordinate]:
    for index, force in forces_with(system, bias).items():
        if not isinstance(force, openmm.CustomCVForce):
            yield _of_term(force.getName(), force)
            continue
        for number in range(force.getNumCollectiveVariables()):
            name, inner = force.getCollectiveVariableName(number), force.getCollectiveVariable(number)
            if _terms(inner) == 1 and inner.getEnergyFunction().strip() in _PLAIN_VARIABLES:
                yield _of_term(name, inner)
            else:
                yield Coordinate(name, partial(_collective, Evaluator(system, [index]), number))


def _terms(force: openmm.Force) -> int:
    if isinstance(force, openmm.CustomTorsionForce):
        return int(force.getNumTorsions())
    return int(force.getNumBonds()) if isinstance(force, openmm.CustomBondForce) else 0


def _of_term(name: str, force: openmm.Force) -> Coordinate:
    is_torsion, periodic = isinstance(force, openmm.CustomTorsionForce), force.usesPeriodicBoundaryConditions()
    *atoms, _ = force.getTorsionParameters(0) if is_torsion else force.getBondParameters(0)
    compute = mdtraj.compute_dihedrals if is_torsion else mdtraj.compute_distances
    return Coordinate(name, lambda frames: compute(frames, [atoms], periodic=periodic)[:, 0], tuple(atoms))


def _collective(evaluator: Evaluator, number: int, frames: mdtraj.Trajectory) -> Floats:
    force = evaluator.system.getForce(0)
    return np.array([force.getCollectiveVariableValues(context)[number] for context in evaluator.visit(frames)])
