"""The one form that all kinds of move have. The plugin's Moves.h tells what it does with it."""

import math
from dataclasses import dataclass
from typing import Literal

KINDS = ("pivot", "double pivot", "crankshaft", "isomer", "rigid")
STAGES = ("tried", "priced", "accepted")  # a trial is priced in full only if it gets past its clashes
FAVOUR = 6  # how many times as often as the others a trial draws the moves that do most


@dataclass(frozen=True, eq=False)
class Motion:
    """Some atoms move as a rigid body."""

    form: Literal["Turn", "Flip", "Screw", "Follow"]
    anchors: tuple[int, ...]  # up to three atoms, which give the axis or the hinge
    atoms: tuple[int, ...]
    reach: float = math.pi  # the largest angle
    slide: float = 0.0  # the largest shift, in nm


@dataclass(frozen=True, eq=False)
class Move:
    kind: str
    motions: tuple[Motion, ...]
