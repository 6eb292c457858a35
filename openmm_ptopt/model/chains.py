"""Joins residues into chains by their peptide bonds, and deals with gaps."""

from itertools import pairwise

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.geometry import crowding, length, place
from openmm_ptopt.model.molecule import Molecule, Residue, listing
from openmm_ptopt.model.options import option

_LONGEST_PEPTIDE_BOND = 0.2  # nm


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
    if breaks and gaps == "cap":
        _cap(breaks, residues)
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


def _cap(breaks: list[tuple[list[Residue], list[Residue]]], residues: list[Residue]) -> None:
    others = np.array([position for residue in residues for position in residue.heavy().values()])
    for first, second in breaks:
        last, nme = first[-1], first[-1].neighbour("NME", 1)
        alpha, carbon = last.atoms["CA"], last.atoms["C"]
        nme.add("N", place(last.atoms.get("O", last.atoms["N"]), alpha, carbon, 0.133, 116.5, 180))
        nme.add("C", place(alpha, carbon, nme.atoms["N"], 0.146, 122, 180))
        last.join(nme)
        first.append(nme)
        others = np.vstack([others, *nme.atoms.values()])

        # In a short gap both caps want the same place, so ACE turns about N-CA to where there is room.
        start, ace = second[0], second[0].neighbour("ACE", -1)
        nitrogen, alpha = start.atoms["N"], start.atoms["CA"]
        phi = np.array([-70] if start.name == "PRO" else [-70, -100, -130, -160, 170, 60])
        carbons = place(start.atoms["C"], alpha, nitrogen, 0.133, 122, -phi if start.mirrored else phi)
        oxygens = place(alpha, nitrogen, carbons, 0.123, 123, 0)
        methyls = place(alpha, nitrogen, carbons, 0.152, 116.5, 180)
        choices = np.stack([carbons, oxygens, methyls], axis=1)
        best = choices[np.argmin(crowding(choices, others, 0.3).sum(axis=1))]
        for name, position in zip(("C", "O", "CH3"), best, strict=True):
            ace.add(name, position)
        ace.join(start)
        second.insert(0, ace)
        others = np.vstack([others, best])


def _check_ends(residue: Residue, notes: list[str]) -> None:
    if residue.is_standard and not (residue.previous or residue.next):
        raise InputError(
            f"{residue} is bonded to no other residue, and force fields have no parameters for that. "
            f"Leave it out with {option('drop', residue.selector)}."
        )
    if residue.is_amino_acid and residue.next and "OXT" in residue.atoms:
        residue.remove("OXT")
        notes.append(f"Removed OXT from {residue}, where the chain goes on.")
