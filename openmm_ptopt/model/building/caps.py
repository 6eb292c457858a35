"""Closes the two ends at a gap with NME and ACE."""

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import heavy_atoms
from openmm_ptopt.model.molecule.geometry import crowding, length, place
from openmm_ptopt.model.molecule.residues import Residue
from openmm_ptopt.model.options import option

_CONTACT = 0.35  # nm
_CLOSEST = 0.23  # nm
_TURNING_COST = 1e-3  # the crowding of one overlap of 0.1 nm


def cap_gap(first: list[Residue], second: list[Residue], residues: list[Residue], notes: list[str]) -> None:
    """In a short gap both caps want the same place, so the two backbone dihedrals are searched together."""
    last, start = first[-1], second[0]
    alpha, carbon = last.atoms["CA"], last.atoms["C"]
    turns = np.arange(0, 360, 30)
    anchors = (last.atoms.get("O", last.atoms["N"]), alpha, carbon)
    nitrogens = place(*anchors, 0.133, 116.5, 180 + turns)
    methyls = place(alpha, carbon, nitrogens, 0.146, 122, 180)
    nme = np.stack([nitrogens, methyls, place(*anchors, 0.123, 120.5, turns)], axis=1)

    nitrogen, alpha = start.atoms["N"], start.atoms["CA"]
    phi = (-70 - turns[: 1 if start.is_imino else None]) * start.hand
    carbons = place(start.atoms["C"], alpha, nitrogen, 0.133, 122, phi)
    anchors = (alpha, nitrogen, carbons)
    ace = np.stack([carbons, place(*anchors, 0.123, 123, 0), place(*anchors, 0.152, 116.5, 180)], axis=1)

    others = np.array([p for r in residues for name, p in r.heavy().items() if (r, name) != (last, "O")])
    others = others[length(others - carbon).clip(max=length(others - nitrogen)) < 1]
    cost = crowding(nme, others, _CONTACT).sum(axis=1)[:, None] + crowding(ace, others, _CONTACT).sum(axis=1)
    cost += np.array([crowding(ace, atoms, _CONTACT).sum(axis=1) for atoms in nme])
    turn, choice = np.unravel_index(np.argmin(cost + _TURNING_COST * (turns[:, None] > 0)), cost.shape)
    _check_room(nme[turn], ace[choice], last, start, residues)
    if turn and "O" in last.atoms:
        last.add("O", nme[turn, 2])
        notes.append(f"Turned O of {last} to make room for the caps.")
    first.append(last.neighbour("NME", 1))
    second.insert(0, start.neighbour("ACE", -1))
    for cap, positions in ((first[-1], nme[turn, :2]), (second[0], ace[choice])):
        for name, position in zip(heavy_atoms(cap.name), positions, strict=True):
            cap.add(name, position)
    last.join(first[-1])
    second[0].join(start)


def _check_room(nme: np.ndarray, ace: np.ndarray, last: Residue, start: Residue, residues: list[Residue]) -> None:
    """Minimising a bad overlap could twist a peptide bond into cis."""
    for cap, other_cap, own in ((nme, ace, last), (ace, nme, start)):
        others = [position for residue in residues if residue is not own for position in residue.heavy().values()]
        if crowding(cap, np.vstack([others, other_cap]), _CLOSEST).any():
            raise InputError(
                f"There is no room for caps between {last} and {start}. Widen the gap, as with "
                f"{option('drop', start.selector)}, or give {option('gaps', 'split')}."
            )
