"""Joins residues into chains by their peptide bonds, and deals with gaps."""

from itertools import pairwise

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import heavy_atoms
from openmm_ptopt.model.molecule.geometry import crowding, length, place
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.model.options import option

_LONGEST_PEPTIDE_BOND = 0.2  # nm
_CONTACT = 0.35  # nm
_CLOSEST = 0.23  # nm
_TURNING_COST = 1e-3  # the crowding of one overlap of 0.1 nm


def join_chains(residues: list[Residue], gaps: str | None, notes: list[str]) -> Molecule:
    """Bonds follow the coordinates, since numbering and TER records are often wrong."""
    chains = [[residues[0]]]
    breaks = []
    for before, after in pairwise(residues):
        if _bonded(before, after):
            before.join(after)
        elif not (before.verbatim and after.verbatim and before.chain == after.chain):
            chains.append([])
            breaks += [(chains[-2], chains[-1])] if _is_gap(before, after) else []
        chains[-1].append(after)
    for chain in chains:
        if len(chain) > 2 and _bonded(chain[-1], chain[0]):
            chain[-1].join(chain[0])
            notes.append(f"The chain is cyclic: {chain[-1]} is bonded to {chain[0]}.")
    breaks = [(first, second) for first, second in breaks if not first[-1].next and not second[0].previous]

    where = listing((f"between {first[-1]} and {second[0]}" for first, second in breaks), 10)
    if breaks and gaps in (None, "refuse"):
        raise InputError(
            f"The chain has a gap {where}. Model the missing residues, or simulate the pieces as separate chains: "
            f"{option('gaps', 'cap')} closes their ends with NME and ACE, and {option('gaps', 'split')} charges them."
        )
    for first, second in breaks if gaps == "cap" else ():
        _cap(first, second, [residue for chain in chains for residue in chain], notes)
    if breaks:
        notes.append(f"Split the chain {where}, with {'NME and ACE caps' if gaps == 'cap' else 'charged ends'}.")
    for residue in residues:
        _check_ends(residue, notes)
    if len(chains) > 1:
        notes.append(f"There are {len(chains)} chains. Nothing but their own forces holds them together.")
    return Molecule(chains, notes=notes)


def _bonded(before: Residue, after: Residue) -> bool:
    if before.name in ("NME", "NH2") or "C" not in before.atoms or "N" not in after.atoms:
        return False
    return bool(length(before.atoms["C"] - after.atoms["N"]) < _LONGEST_PEPTIDE_BOND)


def _is_gap(before: Residue, after: Residue) -> bool:
    """Whether two residues without a bond belong to one chain. Some programs write TER at a gap."""
    if before.chain != after.chain or "OXT" in before.atoms:
        return False
    if not all({"N", "CA", "C"} <= set(residue.atoms) for residue in (before, after)):
        return False
    starts_again = (len(after.number), after.number) <= (len(before.number), before.number)
    return before.segment == after.segment or not starts_again


def _cap(first: list[Residue], second: list[Residue], residues: list[Residue], notes: list[str]) -> None:
    """In a short gap both caps want the same place, so the two backbone dihedrals are searched together."""
    last, start = first[-1], second[0]
    alpha, carbon = last.atoms["CA"], last.atoms["C"]
    turns = np.arange(0, 360, 30)
    anchors = (last.atoms.get("O", last.atoms["N"]), alpha, carbon)
    nitrogens = place(*anchors, 0.133, 116.5, 180 + turns)
    methyls = place(alpha, carbon, nitrogens, 0.146, 122, 180)
    nme = np.stack([nitrogens, methyls, place(*anchors, 0.123, 120.5, turns)], axis=1)

    nitrogen, alpha = start.atoms["N"], start.atoms["CA"]
    phi = (-70 - turns[: 1 if start.name == "PRO" else None]) * (-1 if start.mirrored else 1)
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


def _check_ends(residue: Residue, notes: list[str]) -> None:
    if residue.is_standard and not (residue.previous or residue.next):
        raise InputError(
            f"{residue} is bonded to no other residue, and force fields have no parameters for that. "
            f"Leave it out with {option('drop', residue.selector)}."
        )
    if residue.is_amino_acid and residue.next and "OXT" in residue.atoms:
        residue.remove("OXT")
        notes.append(f"Removed OXT from {residue}, where the chain goes on.")
