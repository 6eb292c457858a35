"""A replica between two segments."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from openmm_ptopt.arrays import Floats


@dataclass(frozen=True, eq=False, slots=True)
class Replica:
    positions: Floats
    velocities: Floats
    energy: float  # unscaled potential energy
    state: int
    layer: int  # tells apart the replicas of a repeat that share a state
    repeat: int = 0  # the ladder that it belongs to, for good
    label: int = 0  # among the stage's labels
    box: Floats | None = None  # (3, 3), at constant pressure


@dataclass(frozen=True, eq=False)
class Conformation:
    """A structure that a run has visited."""

    positions: Floats
    energy: float
    cycle: int
    replica: int
    box: Floats | None = None


class Restart(NamedTuple):
    """Where a replica begins anew."""

    positions: Floats
    box: Floats | None = None


def rescaled(velocities: Floats, old_bath: float, new_bath: float) -> Floats:
    """Velocities that are as typical of the new temperature as they were of the old."""
    return velocities if new_bath == old_bath else velocities * math.sqrt(new_bath / old_bath)
