"""All the moves of a molecule. A new kind is a function that yields Moves, named in `find_moves` and in KINDS."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import openmm
from openmm import app

from openmm_ptopt.engine.moves.crankshafts import crankshafts
from openmm_ptopt.engine.moves.move import FAVOUR, KINDS, Motion, Move
from openmm_ptopt.engine.moves.pivots import isomer_flips, pivots
from openmm_ptopt.engine.moves.skeleton import Skeleton
from openmm_ptopt.engine.native import binding

_SCREWS = (math.pi, 1.0), (0.3, 0.15)  # reach and slide: for a free chain, and for a bound one


def find_moves(topology: app.Topology, system: openmm.System, isomers: str = "none") -> list[Move]:
    """A trial draws from this list, so a move that is to be drawn more often is in it more than once."""
    skeleton = Skeleton(topology, system)
    rare = [*filter(None, isomer_flips(skeleton, isomers).values()), *_rigid_moves(skeleton)]
    return [*pivots(skeleton), *crankshafts(skeleton), *rare * FAVOUR]  # those do what dynamics hardly can


def for_plugin(moves: Sequence[Move]) -> Any:
    table, indices = binding.Moves(), {}
    table.numKinds = len(KINDS)
    for motion in dict.fromkeys(motion for move in moves for motion in move.motions):
        form, anchors = getattr(binding, f"MotionForm_{motion.form}"), (*motion.anchors, 0, 0)[:3]
        indices[motion] = table.addMotion(form, anchors, motion.atoms, motion.reach, motion.slide)
    for move in moves:
        table.addMove(KINDS.index(move.kind), [indices[motion] for motion in move.motions])
    return table


def _rigid_moves(skeleton: Skeleton) -> Iterator[Move]:
    """Each molecule turns about an atom halfway along it, if there are others to turn against."""
    molecules = [sorted(molecule) for molecule in skeleton.molecules()]
    for molecule in molecules if len(molecules) > 1 else ():
        if atoms := skeleton.body(set(molecule)):
            for reach, slide in _SCREWS:
                yield Move("rigid", (Motion("Screw", (molecule[len(molecule) // 2],), atoms, reach, slide),))
