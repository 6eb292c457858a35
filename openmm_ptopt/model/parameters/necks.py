"""The neck tables of GBn and GBn2, filled so that OpenMM's expressions give sander's Born radii.

They differ in two ways. sander takes the tables' nearest radius where OpenMM interpolates, which matters for arginine's
hydrogens. And GBn2 gives sulfur a screening sphere of negative radius, which sander counts at any distance, but OpenMM
not for the atoms that are bonded to the sulfur: about 1 kcal/mol for each cysteine. A neck is a bump in the same
integral, so each such pair gets a table entry of its own, which makes up the difference at the bond's length.
"""

import numpy as np
import openmm
from openmm.app.internal import customgbforces

_NECK_SCALE = 0.826836  # of GBn2
_FLANK = 0.18  # nm from its peak, where a neck falls most steeply, as the sphere's integral does


def match_sander(force: customgbforces.GBSAGBnForce, bonds: dict[tuple[int, int], float]) -> None:
    """Replace the tables of a finished force. `bonds` has the length of each bond, in nm."""
    atoms = [list(force.getParticleParameters(atom)) for atom in range(force.getNumParticles())]
    spheres = [parameters[2] for parameters in atoms]
    rows = [int((parameters[1] + force.OFFSET - 0.1) * 200 + 0.5) for parameters in atoms]  # of the full tables
    pairs = {ends: length for bond, length in bonds.items() for ends in (bond, bond[::-1]) if spheres[ends[0]] < 0}
    apart = {atom for ends in pairs for atom in ends}
    labels = [(row, atom if atom in apart else -1) for atom, row in enumerate(rows)]
    types = {label: number for number, label in enumerate(sorted(set(labels)))}

    chosen = np.ix_(*[[row for row, _ in types]] * 2)
    peaks, heights = (np.reshape(table, (21, 21))[chosen] for table in (customgbforces.d0, customgbforces.m0))
    for (sulfur, screened), length in pairs.items():
        entry = types[labels[sulfur]], types[labels[screened]]
        wanted = heights[entry] * _bump(length - peaks[entry]) + _sphere(spheres[sulfur], length) / _NECK_SCALE
        peaks[entry], heights[entry] = length - _FLANK, wanted / _bump(_FLANK)

    for index in range(force.getNumTabulatedFunctions()):
        table = {"getd0": peaks, "getm0": heights}[force.getTabulatedFunctionName(index)]
        force.getTabulatedFunction(index).setFunctionParameters(len(types), len(types), table.ravel().tolist())
    for atom, parameters in enumerate(atoms):
        openmm.CustomGBForce.setParticleParameters(force, atom, [*parameters[:-1], types[labels[atom]]])


def _bump(offset: float) -> float:
    return 1 / (1 + 100 * offset**2 + 3e5 * offset**6)


def _sphere(radius: float, distance: float) -> float:
    """The Born integral of a distant sphere, by the five terms of its series that sander takes."""
    return sum(k / (2 * k + 1) * (radius / distance) ** (2 * k + 1) for k in range(1, 6)) / distance
