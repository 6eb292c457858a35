"""Moves that turn one side of a bond."""

import math
from collections.abc import Iterator
from dataclasses import replace

from openmm_ptopt.engine.moves.move import FAVOUR, Motion, Move
from openmm_ptopt.engine.moves.skeleton import Skeleton

_FLIP_REACH = 0.3  # radians beside the half turn, about as far as a peptide bond twists by itself
# Dynamics soon gives a side of so few atoms a small turn, so moves give it only large ones. A longer side gets both,
# since it is the small turns that open a fold.
_LIGHT_SIDE, _LIGHT_REACH = 20, math.radians(125)
_FREE_END = 6  # atoms on the smaller side of a phi or psi that turns easily


def pivots(skeleton: Skeleton) -> Iterator[Move]:
    """One for each single bond outside the rings, and one for the phi and the psi of each residue together."""
    turns = {
        frozenset((first, second)): turn
        for first, others in skeleton.neighbours.items()
        for second in others
        if first < second and not skeleton.is_locked(first, second) and (turn := _turn(skeleton, first, second))
    }
    for bond, turn in turns.items():
        names = {skeleton.atoms[atom].name for atom in bond}
        is_free_end = names <= {"N", "CA", "C"} and len(turn.atoms) <= _FREE_END
        # Phi, psi and chi1 make a fold, and seldom succeed in turning.
        yield from [Move("pivot", (turn,))] * (FAVOUR if "CA" in names and not is_free_end else 1)
    for atom, others in skeleton.neighbours.items():
        backbone = [frozenset((atom, other)) for other in others if skeleton.atoms[other].name in ("N", "C")]
        if skeleton.atoms[atom].name == "CA" and len(backbone) == 2 and all(bond in turns for bond in backbone):
            # Two smaller sides lie apart or one within the other, so their turns can be undone in the same order.
            yield Move("double pivot", tuple(turns[bond] for bond in backbone))


def isomer_flips(skeleton: Skeleton, isomers: str) -> dict[str, Move | None]:
    """For the label of each peptide bond that `isomers` names, its move; or None if it cannot turn, as in a ring."""
    flips: dict[str, Move | None] = {}
    stereo = skeleton.stereochemistry
    for label, (_, carbon, nitrogen, alpha) in zip(stereo.bond_labels, stereo.peptide_bonds.tolist(), strict=True):
        if isomers == "all" or (isomers == "proline" and skeleton.is_in_small_ring(nitrogen, alpha)):
            turn = _turn(skeleton, carbon, nitrogen)
            flips[label] = Move("isomer", (replace(turn, form="Flip", reach=_FLIP_REACH),)) if turn else None
    return flips


def _turn(skeleton: Skeleton, first: int, second: int) -> Motion | None:
    """That of the smaller side which can turn. Hydrogens alone get none, since dynamics soon turns them."""
    ends = (first, second), (second, first)
    if not all(any(skeleton.is_heavy(each) for each in skeleton.neighbours[far] if each != near) for near, far in ends):
        return None
    sides = [(side, axis) for axis in ends if (side := skeleton.beyond(*axis))]
    for side, axis in sorted(sides, key=lambda each: len(each[0])):
        if atoms := skeleton.body(side, set(axis)):
            return (
                Motion("Turn", axis, atoms) if len(atoms) > _LIGHT_SIDE else Motion("Flip", axis, atoms, _LIGHT_REACH)
            )
    return None
