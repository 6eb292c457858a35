"""Lays a chain's backbone out fully extended."""

from itertools import pairwise

import numpy as np

from openmm_ptopt.model.building.backbone import PROLINE_PHI, START, Backbone, adopt, extend
from openmm_ptopt.model.molecule.geometry import direction, length
from openmm_ptopt.model.molecule.residues import Residue

_PSI_BEFORE_PROLINE = 140.0  # at 180 the side chain touches proline's CD
_PROLINE_PSI = {150.0: 0.0, 125.0: 0.1, 175.0: 0.1, -35.0: 1.0}  # each with its cost, in nm of the chain's length
_BEAM = 100  # partial chains that the search keeps
_MEMORY = 30  # residues that each of them remembers
_CLEARANCE = 1.0  # nm between CA atoms that are five or more residues apart


def lay_extended(residues: list[Residue]) -> None:
    """With phi = psi = omega = 180 degrees, except where proline's ring forbids it."""
    backbone = START
    adopt(residues[0], backbone)
    for residue, psi in zip(residues[1:], _choose_psi(residues), strict=True):
        backbone = _extend(backbone, psi, residue)
        adopt(residue, backbone)


def _extend(backbone: Backbone, psi: np.ndarray, residue: Residue) -> Backbone:
    return extend(backbone, psi, residue.hand * PROLINE_PHI if residue.is_imino else 180)


def _psi_choices(residue: Residue, following: Residue) -> dict[float, float]:
    if residue.is_imino:
        return {psi: cost for psi, cost in _PROLINE_PSI.items() if psi > 0 or not following.is_imino}
    return {_PSI_BEFORE_PROLINE if following.is_imino and residue.name != "ACE" else 180.0: 0.0}


def _choose_psi(residues: list[Residue]) -> np.ndarray:
    """Each proline bends the chain, so a beam search picks their psi for a long chain that stays clear of itself."""
    nitrogen, alpha, carbon = (atom[None] for atom in START)
    angles, trail, cost = np.empty((1, 0)), alpha[:, None], np.zeros(1)
    for before, residue in pairwise(residues):
        choices = _psi_choices(before, residue)
        parent, choice = np.divmod(np.arange(len(cost) * len(choices)), len(choices))
        psi = before.hand * np.array(list(choices))[choice]
        nitrogen, alpha, carbon = _extend((nitrogen[parent], alpha[parent], carbon[parent]), psi, residue)
        overlap = np.maximum(_CLEARANCE - length(trail[parent, :-4] - alpha[:, None]), 0).sum(axis=1)
        cost = cost[parent] + np.array(list(choices.values()))[choice] + 20 * overlap
        reach = length(alpha) + 3 * (direction(carbon - nitrogen) * direction(alpha)).sum(axis=1)  # a few residues on
        best = np.argsort(np.round(cost - reach / 2, 6), kind="stable")[:_BEAM]
        angles = np.column_stack([angles[parent[best]], psi[best]])
        trail = np.concatenate([trail[parent[best], -_MEMORY:], alpha[best, None]], axis=1)
        nitrogen, alpha, carbon, cost = nitrogen[best], alpha[best], carbon[best], cost[best]
    return angles[0]
