"""A peptide's backbone from its dihedrals, with ideal bonds and angles and with trans peptide bonds."""

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.model.molecule.geometry import place
from openmm_ptopt.model.molecule.residues import Residue

Backbone = tuple[np.ndarray, np.ndarray, np.ndarray]  # N, CA, C
START: Backbone = (np.zeros(3), np.array([0.12, 0.083, 0]), np.array([0.2456, -0.003, 0]))  # along x
PROLINE_PHI = -70.0  # set by the ring


def extend(backbone: Backbone, psi: ArrayLike, phi: ArrayLike) -> Backbone:
    """The next residue's backbone, given this residue's psi and the next one's phi."""
    nitrogen = place(*backbone, 0.133, 116.5, psi)
    alpha = place(backbone[1], backbone[2], nitrogen, 0.146, 122, 180)
    return nitrogen, alpha, place(backbone[2], nitrogen, alpha, 0.152, 110.5, phi)


def adopt(residue: Residue, backbone: Backbone) -> None:
    """Give the residue these atoms. A cap is the part of a backbone that lies next to the chain."""
    names = {"ACE": ("", "CH3", "C"), "NME": ("N", "C", ""), "NH2": ("N", "", "")}.get(residue.name, ("N", "CA", "C"))
    for name, position in zip(names, backbone, strict=True):
        if name:
            residue.add(name, position)
