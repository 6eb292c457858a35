"""Turns a force field's torsions for L-residues into those for D-residues.

Templates match atoms and bonds, so a D-residue gets the terms of its L form. Most are even functions and hold for
both. CMAP tables (ff19SB, CHARMM) and torsions with a phase other than 0 or 180 degrees are not, and must be reflected.
"""

import math

import numpy as np
import openmm
from openmm import unit


def mirror_torsions(system: openmm.System, atoms: set[int]) -> int:
    """Reflect the terms that turn about a bond among these atoms, or leading to them. Returns their number."""
    changed = 0
    for force in system.getForces() if atoms else ():
        if isinstance(force, openmm.PeriodicTorsionForce):
            changed += _mirror_phases(force, atoms)
        elif isinstance(force, openmm.CMAPTorsionForce):
            changed += _mirror_maps(force, atoms)
    return changed


def _mirror_phases(force: openmm.PeriodicTorsionForce, atoms: set[int]) -> int:
    changed = 0
    for index in range(force.getNumTorsions()):
        *quartet, periodicity, phase, barrier = force.getTorsionParameters(index)
        if max(quartet[1:3]) in atoms and abs(math.sin(phase.value_in_unit(unit.radian))) > 1e-4:
            force.setTorsionParameters(index, *quartet, periodicity, -phase, barrier)
            changed += 1
    return changed


def _mirror_maps(force: openmm.CMAPTorsionForce, atoms: set[int]) -> int:
    changed = 0
    reflections: dict[int, int] = {}
    for index in range(force.getNumTorsions()):
        table, *octet = force.getTorsionParameters(index)
        if max(octet[1:3]) in atoms:
            if table not in reflections:
                size, energies = force.getMapParameters(table)
                grid = np.reshape(energies.value_in_unit(unit.kilojoule_per_mole), (size, size))
                opposite = -np.arange(size) % size
                reflections[table] = force.addMap(size, grid[np.ix_(opposite, opposite)].ravel().tolist())
            force.setTorsionParameters(index, reflections[table], *octet)
            changed += 1
    return changed
