"""Moves that turn the atoms between two hinges and leave both ends of the chain alone, so that rings stay closed.

A hinge's side chain and hydrogens follow its two bonds along the chain. So it keeps its hand, and only one of its
angles changes much.
"""

import math
from collections.abc import Iterator, Set

from openmm_ptopt.engine.moves.move import Motion, Move
from openmm_ptopt.engine.moves.skeleton import Skeleton

_LONGEST_SPAN = 9  # bonds, or three residues
_PEPTIDE_SPAN = 3  # up to this a piece may turn all the way round, which flips a peptide plane
_LONG_REACH = 1.0  # radians, for longer pieces


def crankshafts(skeleton: Skeleton) -> Iterator[Move]:
    hinges = {atom for atom in skeleton.neighbours if _is_hinge(skeleton, atom)}
    for first in sorted(hinges):
        for inner in skeleton.neighbours[first]:
            for last, steps in skeleton.reached(inner, first, steps=_LONGEST_SPAN - 1).items():
                reach = math.pi if steps < _PEPTIDE_SPAN else _LONG_REACH
                if (
                    last in hinges
                    and last > first
                    and steps
                    and (move := _between(skeleton, first, inner, last, reach))
                ):
                    yield move


def _is_hinge(skeleton: Skeleton, atom: int) -> bool:
    """A C-alpha, or any atom of a large ring, unless one of its bonds is double or in a small ring."""
    others = skeleton.neighbours[atom]
    if len(others) < 2 or any(
        skeleton.is_locked(atom, each) or skeleton.is_in_small_ring(atom, each) for each in others
    ):
        return False
    return skeleton.atoms[atom].name == "CA" or any(skeleton.beyond(atom, each) is None for each in others[1:])


def _between(skeleton: Skeleton, first: int, inner: int, last: int, reach: float) -> Move | None:
    piece = skeleton.reached(inner, first, last).keys()
    if 2 * len(piece) > len(skeleton.atoms) or not (atoms := skeleton.body(piece, {first, last})):
        return None
    ends = [follower for hinge in (first, last) if (follower := _follower(skeleton, hinge, piece))]
    return Move("crankshaft", (Motion("Turn", (first, last), atoms, reach), *ends)) if len(ends) == 2 else None


def _follower(skeleton: Skeleton, hinge: int, piece: Set[int]) -> Motion | None:
    """The hinge with its branches. One bond leads into the piece, and one stays: that in a ring, or to most atoms."""
    inner = [each for each in skeleton.neighbours[hinge] if each in piece]
    sides = {each: skeleton.beyond(hinge, each) for each in skeleton.neighbours[hinge] if each not in piece}
    branches = {each: side for each, side in sides.items() if side}
    in_rings = [each for each in sides if each not in branches]
    if len(inner) > 1 or len(in_rings) > 1:
        return None
    outer = in_rings[0] if in_rings else max(branches, key=lambda each: len(branches[each]))
    atoms = skeleton.body({hinge}.union(*(side for each, side in branches.items() if each != outer)), {hinge})
    return Motion("Follow", (hinge, inner[0], outer), atoms) if atoms else None
