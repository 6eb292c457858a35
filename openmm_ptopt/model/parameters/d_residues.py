"""Turns a force field's torsions for L-residues into those for D-residues.

Templates match atoms and bonds, so a D-residue gets the terms of its L form. Most are even functions and hold for
both. CMAP tables (ff19SB, CHARMM) and torsions with a phase other than 0 or 180 degrees are not, and must be reflected.
"""

import math
from collections.abc import Callable

import numpy as np
import openmm
from openmm import app, unit


def mirror_torsions(system: openmm.System, topology: app.Topology, residues: set[app.Residue]) -> int:
    """Reflect the terms that turn about a bond within these residues, or leading to them. Returns their number."""
    atoms = list(topology.atoms())

    def is_mirrored(*bond: int) -> bool:
        ends = sorted((atoms[index] for index in bond), key=lambda atom: atom.name)
        is_peptide_bond = [atom.name for atom in ends] == ["C", "N"]
        return all(atom.residue in residues for atom in ends[is_peptide_bond:])

    changed = 0
    for force in system.getForces() if residues else ():
        if isinstance(force, openmm.PeriodicTorsionForce):
            changed += _mirror_phases(force, is_mirrored)
        elif isinstance(force, openmm.CMAPTorsionForce):
            changed += _mirror_maps(force, is_mirrored)
    return changed


def _mirror_phases(force: openmm.PeriodicTorsionForce, is_mirrored: Callable[[int, int], bool]) -> int:
    changed = 0
    for index in range(force.getNumTorsions()):
        *quartet, periodicity, phase, barrier = force.getTorsionParameters(index)
        if is_mirrored(*quartet[1:3]) and abs(math.sin(phase.value_in_unit(unit.radian))) > 1e-4:
            force.setTorsionParameters(index, *quartet, periodicity, -phase, barrier)
            changed += 1
    return changed


def _mirror_maps(force: openmm.CMAPTorsionForce, is_mirrored: Callable[[int, int], bool]) -> int:
    changed = 0
    reflections: dict[int, int] = {}
    for index in range(force.getNumTorsions()):
        table, *octet = force.getTorsionParameters(index)
        if is_mirrored(*octet[1:3]):
            if table not in reflections:
                size, energies = force.getMapParameters(table)
                grid = np.reshape(energies.value_in_unit(unit.kilojoule_per_mole), (size, size))
                opposite = -np.arange(size) % size
                reflections[table] = force.addMap(size, grid[np.ix_(opposite, opposite)].ravel().tolist())
            force.setTorsionParameters(index, reflections[table], *octet)
            changed += 1
    return changed
