"""Joins residues into chains by their peptide bonds, and deals with gaps."""

import math
from itertools import pairwise

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.caps import cap_gap
from openmm_ptopt.model.molecule.geometry import length
from openmm_ptopt.model.molecule.residues import Link, Molecule, Residue, listing
from openmm_ptopt.model.options import option

_LONGEST_PEPTIDE_BOND = 0.2  # nm
_NEARLY_BONDED = 0.27  # too near for a salt bridge, or for a residue to be missing
_LONGEST_JOIN = 1.0


def join_chains(residues: list[Residue], gaps: str | None, declared: list[Link], notes: list[str]) -> Molecule:
    """Bonds follow the coordinates, since numbering and TER records are often wrong, or else the file's links."""
    stated = {(one[0], other[0]) for link in declared for one, other in (link, link[::-1]) if one[1] + other[1] == "CN"}
    chains = [[residues[0]]]
    breaks = []
    for before, after in pairwise(residues):
        if _span(before, after) < _LONGEST_PEPTIDE_BOND:
            before.join(after)
        elif (before, after) in stated and _span(before, after) < _LONGEST_JOIN:
            _join_across(before, after, "the file declares", notes)
        elif gaps == "join" and _is_gap(before, after):
            _check_nothing_missing(before, after)
            _join_across(before, after, "asked", notes)
        elif not (_is_free_form(before) and _is_free_form(after) and before.chain == after.chain):
            chains.append([])
            breaks += [(chains[-2], chains[-1])] if _is_gap(before, after) else []
        chains[-1].append(after)
    for chain in chains:
        if len(chain) > 2:
            _close_ring(chain[-1], chain[0], (chain[-1], chain[0]) in stated, gaps == "join", notes)
    breaks = [(first, second) for first, second in breaks if not first[-1].next and not second[0].previous]

    where = listing((f"between {first[-1]} and {second[0]}" for first, second in breaks), 10)
    if breaks and gaps in (None, "refuse"):
        raise InputError(
            f"The chain has a gap {where}. Model the missing residues, or simulate the pieces as separate chains: "
            f"{option('gaps', 'cap')} closes their ends with NME and ACE, and {option('gaps', 'split')} charges them. "
            f"If no residue is missing, {option('gaps', 'join')} makes the bond."
        )
    for first, second in breaks if gaps == "cap" else ():
        cap_gap(first, second, [residue for chain in chains for residue in chain], notes)
    if breaks:
        notes.append(f"Split the chain {where}, with {'NME and ACE caps' if gaps == 'cap' else 'charged ends'}.")
    for residue in residues:
        _check_ends(residue, notes)
    return Molecule(chains, notes=notes)


def _span(before: Residue, after: Residue) -> float:
    """The length that a peptide bond between two residues would have."""
    if before.name in ("NME", "NH2") or "C" not in before.atoms or "N" not in after.atoms:
        return math.inf
    return float(length(before.atoms["C"] - after.atoms["N"]))


def _is_free_form(residue: Residue) -> bool:
    """Whether it may follow another residue in a chain without a peptide bond, as a nucleotide does."""
    return not (residue.is_standard or residue.is_repaired_amino_acid)


def _join_across(before: Residue, after: Residue, reason: str, notes: list[str]) -> None:
    before.join(after)
    notes.append(f"Bonded {before} to {after} across {10 * _span(before, after):.1f} A, as {reason}.")


def _check_nothing_missing(before: Residue, after: Residue) -> None:
    span = _span(before, after)
    follows = after.number in (before.number, before.neighbour("", 1).number)
    if span > (_LONGEST_JOIN if follows else _NEARLY_BONDED):
        reason = f"they are {10 * span:.1f} A apart" if follows else "their numbers show that residues are missing"
        raise InputError(
            f"Cannot join {before} to {after}: {reason}. Model what is missing, or give {option('gaps', 'cap')}."
        )


def _close_ring(last: Residue, first: Residue, declared: bool, asked: bool, notes: list[str]) -> None:
    span = _span(last, first)
    if span < _LONGEST_PEPTIDE_BOND:
        last.join(first)
    elif (declared and span < math.inf) or (asked and span < _NEARLY_BONDED):
        _join_across(last, first, "the file declares" if declared else "asked", notes)
    elif span < _NEARLY_BONDED:
        notes.append(
            f"Left open a chain whose ends nearly touch: C of {last} is {10 * span:.1f} A from N of {first}. If it is "
            f"a ring, give {option('gaps', 'join')}."
        )
    if last.next is first:
        notes.append(f"The chain is cyclic: {last} is bonded to {first}.")


def _is_gap(before: Residue, after: Residue) -> bool:
    """Whether two residues without a bond belong to one chain. Some programs write TER at a gap."""
    if before.chain != after.chain or "OXT" in before.atoms:
        return False
    if not all({"N", "CA", "C"} <= set(residue.atoms) for residue in (before, after)):
        return False
    starts_again = (len(after.number), after.number) <= (len(before.number), before.number)
    return before.segment == after.segment or not starts_again


def _check_ends(residue: Residue, notes: list[str]) -> None:
    if (residue.is_standard or residue.is_repaired_amino_acid) and not (residue.previous or residue.next):
        raise InputError(
            f"{residue} is bonded to no other residue, and force fields have no parameters for that. "
            f"Leave it out with {option('drop', residue.selector)}."
        )
    if residue.is_repaired_amino_acid and residue.next and "OXT" in residue.atoms:
        residue.remove("OXT")
        notes.append(f"Removed OXT from {residue}, where the chain goes on.")
