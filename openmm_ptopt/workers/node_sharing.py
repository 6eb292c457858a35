"""How the processes on one node divide its GPUs and its cores."""

import os
import socket
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeVar

from openmm_ptopt.engine.devices import VISIBILITY

Gpu = TypeVar("Gpu")

# Under cgroups each task's GPUs count from 0, and only Slurm's own numbers tell those of two tasks apart.
_GPU_VARIABLES = (*VISIBILITY, "SLURM_STEP_GPUS")


@dataclass(frozen=True)
class Placement:
    """Where a process was started."""

    host: str
    cores: frozenset[int]  # that it may run on
    visible: str = ""  # the variables that say which GPUs it sees
    denied: frozenset[int] = frozenset()  # the cores that it could run on, but for Open MPI's binding

    @classmethod
    def here(cls) -> Self:
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
        visible = " ".join(f"{name}={os.environ[name]}" for name in _GPU_VARIABLES if name in os.environ)
        may_be_bound = "OMPI_COMM_WORLD_SIZE" in os.environ and hasattr(os, "sched_setaffinity")
        denied = _unbound_cores().difference(cores) if may_be_bound else ()
        return cls(socket.gethostname(), frozenset(cores), visible, frozenset(denied))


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


def _unbound_cores() -> set[int]:
    """A passing thread asks for all cores, and the kernel grants those of the job's cgroup."""

    def ask() -> set[int]:
        os.sched_setaffinity(0, range(os.sysconf("SC_NPROCESSORS_CONF")))
        return os.sched_getaffinity(0)

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(ask).result()
