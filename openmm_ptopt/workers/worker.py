"""One worker's Context, and how many segments it takes at once."""

from dataclasses import dataclass
from typing import Protocol

from openmm_ptopt.engine.checks import check_before_run
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath, choose_path
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.workers.context_lock import contexts

_MAX_BATCH_ATOMS = 200_000  # well past what fills any GPU
_MAX_BATCH_PAIRS = 10**9  # their energies take a buffer of a quarter of a byte each, and drivers limit its size
_MAX_CORE_PAIRS = 10**9  # over all the steps of a batch: a few seconds on a core, for which the end of a run waits


@dataclass(frozen=True, eq=False)
class Workload:
    recipe: Recipe
    path: ForcePath  # as the coordinator found it
    replicas: int
    asynchronous: bool

    def room(self, workers: int, *, gpu: bool) -> int:
        """The most segments that one of so many devices should take. A GPU runs them at once, and a core in turn."""
        atoms = len(self.recipe.positions)
        if gpu:
            most = _MAX_BATCH_PAIRS // atoms**2
        else:
            pairs = atoms**2 * self.recipe.dynamics.steps_per_cycle
            # With half of its share at most, a core has a batch waiting while the last one is swapped.
            most = min(_MAX_CORE_PAIRS // pairs, -(-self.replicas // workers) // 2)
        return max(min(most, _MAX_BATCH_ATOMS // atoms), 1) if self.path.takes_copies else 1

    def batch_size(self, workers: int, room: int) -> int:
        """The size of the fewest batches that fit the room and share the replicas evenly among the workers."""
        share = -(-self.replicas // workers)
        # A fast worker can do more than its share only if some replicas are left waiting for it.
        fewest = 2 if self.asynchronous and workers > 1 else 1
        return -(-share // max(-(-share // room), fewest))


class Worker(Protocol):
    """Runs one batch at a time, and returns when it is done."""

    def run(self, segments: Segments) -> Outcomes: ...

    def close(self) -> None: ...


class DeviceWorker:
    """A Context with a copy for each segment of a batch, if that pays on the device. Else it runs them in turn."""

    def __init__(self, recipe: Recipe, device: Device, path: ForcePath, batch_size: int) -> None:
        copies = batch_size if device.batches and path.takes_copies else 1
        with contexts.changing():
            self._propagator = Propagator(recipe, device, path, copies)

    def run(self, segments: Segments) -> Outcomes:
        with contexts.using():
            return self._propagator.run(segments)

    def close(self) -> None:
        with contexts.changing():
            del self._propagator

    def __del__(self) -> None:
        if hasattr(self, "_propagator"):
            contexts.discard(self._propagator)


def checked_path(recipe: Recipe, device: Device) -> ForcePath:
    """`choose_path` and the check of the device, for a process in which other threads may be running segments."""
    with contexts.changing():
        path = choose_path(recipe, device)
        check_before_run(device, fused=path.fused)
    return path
