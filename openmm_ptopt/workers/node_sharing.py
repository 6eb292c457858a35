"""How the processes on one node divide its GPUs and its cores."""

import os
import socket
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeVar

from openmm_ptopt.engine.devices import VISIBILITY

Gpu = TypeVar("Gpu")


@dataclass(frozen=True)
class Placement:
    """Where a process was started."""

    host: str
    cores: frozenset[int]  # that it may run on
    visible: str = ""  # the variables that hide GPUs from it

    @classmethod
    def here(cls) -> Self:
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
        visible = " ".join(f"{name}={os.environ[name]}" for name in VISIBILITY if name in os.environ)
        return cls(socket.gethostname(), frozenset(cores), visible)


@dataclass(frozen=True)
class Share:
    """A process's part of its node."""

    cores: int
    turn: int = 0  # its place among the peers
    peers: int = 1  # the processes on the node that see the same GPUs, this one included

    @classmethod
    def of(cls, rank: int, placements: Sequence[Placement]) -> Self:
        """A core that several ranks may run on counts for each in equal parts."""
        mine = placements[rank]
        neighbours = {other: placement for other, placement in enumerate(placements) if placement.host == mine.host}
        claims = Counter(core for placement in neighbours.values() for core in placement.cores)
        cores = int(sum(Fraction(1, claims[core]) for core in mine.cores))
        peers = [other for other, placement in neighbours.items() if placement.visible == mine.visible]
        return cls(max(cores, 1), peers.index(rank), len(peers))

    def gpus(self, visible: Sequence[Gpu]) -> list[Gpu]:
        """The peers take the GPUs in turn, until each GPU has a process and each process a GPU."""
        return list(visible[self.turn % len(visible) :: self.peers])
