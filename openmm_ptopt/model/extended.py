"""Builds a sequence as a fully extended chain."""

import numpy as np

from openmm_ptopt.model.chemistry import Kind
from openmm_ptopt.model.geometry import direction, place
from openmm_ptopt.model.heavy_atoms import add_heavy_atoms
from openmm_ptopt.model.hydrogens import add_hydrogens
from openmm_ptopt.model.molecule import Molecule, Residue

_PROLINE_PHI = -70.0  # set by the ring
_PROLINE_PSI = (150.0, 120.0, 180.0, 60.0, -40.0)
_PSI_BEFORE_PROLINE = 150.0  # at 180 the side chain touches proline's CD

Backbone = tuple[np.ndarray, np.ndarray, np.ndarray]  # N, CA, C


def build_extended(sequence: list[Kind], ph: float | None) -> Molecule:
    """The chain with phi = psi = omega = 180 degrees, except where proline's ring forbids it."""
    residues = [
        Residue(kind.name, "A", str(number), state=kind.state, mirrored=kind.mirrored)
        for number, kind in enumerate(sequence, start=0 if sequence[0].name == "ACE" else 1)
    ]
    backbone: Backbone = (np.zeros(3), np.array([0.12, 0.083, 0]), np.array([0.2456, -0.003, 0]))
    for index, residue in enumerate(residues):
        if index:
            before = residues[index - 1]
            backbone = _extend(backbone, _psi(before, residue, backbone), residue)
            before.join(residue)
        _adopt(residue, backbone)
    molecule = Molecule([residues])
    add_heavy_atoms(molecule)
    add_hydrogens(molecule, ph)
    return molecule


def _extend(backbone: Backbone, psi: float, residue: Residue) -> Backbone:
    phi = _hand(residue) * _PROLINE_PHI if residue.name == "PRO" else 180
    nitrogen = place(*backbone, 0.133, 116.5, psi)
    alpha = place(backbone[1], backbone[2], nitrogen, 0.146, 122, 180)
    return nitrogen, alpha, place(backbone[2], nitrogen, alpha, 0.152, 110.5, phi)


def _psi(residue: Residue, following: Residue, backbone: Backbone) -> float:
    if residue.name != "PRO":
        return _hand(residue) * _PSI_BEFORE_PROLINE if following.name == "PRO" and residue.name != "ACE" else 180

    # Each proline bends the chain. Steering it back along x keeps it from running into itself.
    def progress(psi: float) -> float:
        return float(direction(_extend(backbone, psi, following)[2] - backbone[2])[0])

    choices = [_hand(residue) * psi for psi in _PROLINE_PSI]
    return next((psi for psi in choices if progress(psi) > 0.5), max(choices, key=progress))


def _hand(residue: Residue) -> int:
    return -1 if residue.mirrored else 1


def _adopt(residue: Residue, backbone: Backbone) -> None:
    """A cap is the part of a backbone that lies next to the chain."""
    names = {"ACE": ("", "CH3", "C"), "NME": ("N", "C", ""), "NH2": ("N", "", "")}.get(residue.name, ("N", "CA", "C"))
    for name, position in zip(names, backbone, strict=True):
        if name:
            residue.add(name, position)
