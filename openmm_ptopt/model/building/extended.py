"""Builds a sequence as a fully extended chain."""

from itertools import pairwise

import numpy as np

from openmm_ptopt.model.building.heavy_atoms import add_heavy_atoms
from openmm_ptopt.model.building.hydrogens import add_hydrogens
from openmm_ptopt.model.molecule.chemistry import Kind
from openmm_ptopt.model.molecule.geometry import direction, length, place
from openmm_ptopt.model.molecule.residues import Molecule, Residue

_PROLINE_PHI = -70.0  # set by the ring
_PSI_BEFORE_PROLINE = 140.0  # at 180 the side chain touches proline's CD
_PROLINE_PSI = {150.0: 0.0, 125.0: 0.1, 175.0: 0.1, -35.0: 1.0}  # each with its cost, in nm of the chain's length
_BEAM = 100  # partial chains that the search keeps
_MEMORY = 30  # residues that each of them remembers
_CLEARANCE = 1.0  # nm between CA atoms that are five or more residues apart

Backbone = tuple[np.ndarray, np.ndarray, np.ndarray]  # N, CA, C
_START: Backbone = (np.zeros(3), np.array([0.12, 0.083, 0]), np.array([0.2456, -0.003, 0]))  # along x


def build_extended(sequence: list[Kind], ph: float | None) -> Molecule:
    """The chain with phi = psi = omega = 180 degrees, except where proline's ring forbids it."""
    residues = [
        Residue(kind.name, "A", str(number), state=kind.state, mirrored=kind.mirrored)
        for number, kind in enumerate(sequence, start=0 if sequence[0].name == "ACE" else 1)
    ]
    backbone = _START
    _adopt(residues[0], backbone)
    for (before, residue), psi in zip(pairwise(residues), _choose_psi(residues), strict=True):
        backbone = _extend(backbone, psi, residue)
        _adopt(residue, backbone)
        before.join(residue)
    molecule = Molecule([residues])
    add_heavy_atoms(molecule)
    add_hydrogens(molecule, ph)
    return molecule


def _extend(backbone: Backbone, psi: np.ndarray, residue: Residue) -> Backbone:
    phi = _hand(residue) * _PROLINE_PHI if residue.name == "PRO" else 180
    nitrogen = place(*backbone, 0.133, 116.5, psi)
    alpha = place(backbone[1], backbone[2], nitrogen, 0.146, 122, 180)
    return nitrogen, alpha, place(backbone[2], nitrogen, alpha, 0.152, 110.5, phi)


def _psi_choices(residue: Residue, following: Residue) -> dict[float, float]:
    if residue.name == "PRO":
        return {psi: cost for psi, cost in _PROLINE_PSI.items() if psi > 0 or following.name != "PRO"}
    return {_PSI_BEFORE_PROLINE if following.name == "PRO" and residue.name != "ACE" else 180.0: 0.0}


def _choose_psi(residues: list[Residue]) -> np.ndarray:
    """Each proline bends the chain, so a beam search picks their psi for a long chain that stays clear of itself."""
    nitrogen, alpha, carbon = (atom[None] for atom in _START)
    angles, trail, cost = np.empty((1, 0)), alpha[:, None], np.zeros(1)
    for before, residue in pairwise(residues):
        choices = _psi_choices(before, residue)
        parent, choice = np.divmod(np.arange(len(cost) * len(choices)), len(choices))
        psi = _hand(before) * np.array(list(choices))[choice]
        nitrogen, alpha, carbon = _extend((nitrogen[parent], alpha[parent], carbon[parent]), psi, residue)
        overlap = np.maximum(_CLEARANCE - length(trail[parent, :-4] - alpha[:, None]), 0).sum(axis=1)
        cost = cost[parent] + np.array(list(choices.values()))[choice] + 20 * overlap
        reach = length(alpha) + 3 * (direction(carbon - nitrogen) * direction(alpha)).sum(axis=1)  # a few residues on
        best = np.argsort(np.round(cost - reach / 2, 6), kind="stable")[:_BEAM]
        angles = np.column_stack([angles[parent[best]], psi[best]])
        trail = np.concatenate([trail[parent[best], -_MEMORY:], alpha[best, None]], axis=1)
        nitrogen, alpha, carbon, cost = nitrogen[best], alpha[best], carbon[best], cost[best]
    return angles[0]


def _hand(residue: Residue) -> int:
    return -1 if residue.mirrored else 1


def _adopt(residue: Residue, backbone: Backbone) -> None:
    """A cap is the part of a backbone that lies next to the chain."""
    names = {"ACE": ("", "CH3", "C"), "NME": ("N", "C", ""), "NH2": ("N", "", "")}.get(residue.name, ("N", "CA", "C"))
    for name, position in zip(names, backbone, strict=True):
        if name:
            residue.add(name, position)
