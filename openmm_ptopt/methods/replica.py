"""The replicas between two segments."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.rows import Rows


@dataclass(eq=False)
class Replicas(Rows):
    positions: Floats
    velocities: Floats
    energy: Floats  # unscaled potential energy
    state: Integers
    layer: Integers  # tells apart the replicas of a repeat that share a state
    repeat: Integers  # the ladder that each belongs to, for good
    label: Integers  # among the stage's labels
    box: Floats | None = None  # (replica, 3, 3), at constant pressure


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


def rescaled(velocities: Floats, old_baths: Floats, new_baths: Floats) -> Floats:
    """For each replica, velocities that are as typical of its new temperature as they were of the old."""
    return velocities * np.sqrt(new_baths / old_baths)[:, np.newaxis, np.newaxis]
