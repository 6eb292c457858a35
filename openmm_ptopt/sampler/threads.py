"""Workers that are threads of this process. The dynamics run outside Python's global lock."""

import logging
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.engine.segment import Outcome, Segment

logger = logging.getLogger(__name__)

_MAX_BATCH_ATOMS = 200_000  # well past what fills any GPU


class ThreadWorkers:
    def __init__(self, recipe: Recipe, devices: Sequence[Device], path: ForcePath, replicas: int) -> None:
        devices = devices[:replicas]
        batching = devices[0].batches and path.takes_copies
        self.batch_size = even_batch_size(replicas, len(devices), len(recipe.positions)) if batching else 1
        # OpenMM's platforms keep tables that are not thread-safe, so every Context is made before any of them runs.
        self._idle: SimpleQueue[Propagator] = SimpleQueue()
        for device in devices:
            self._idle.put(Propagator(recipe, device, path, self.batch_size))
        self._pool = ThreadPoolExecutor(len(devices), thread_name_prefix="ptopt")
        for device, count in Counter(devices).items():
            copies = f", {self.batch_size} replicas in each Context" if batching else ""
            logger.info("Platform: %s, %d worker%s%s", device.name, count, "s" * (count > 1), copies)

    def submit(self, segments: Sequence[Segment]) -> Future[list[Outcome]]:
        return self._pool.submit(self._run, segments)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get()

    def _run(self, segments: Sequence[Segment]) -> list[Outcome]:
        propagator = self._idle.get()
        try:
            return propagator.run(segments)
        finally:
            self._idle.put(propagator)


def even_batch_size(replicas: int, workers: int, atoms: int) -> int:
    """The size of the fewest batches that share the replicas evenly among the workers."""
    share = -(-replicas // workers)
    batches = -(-share // max(_MAX_BATCH_ATOMS // atoms, 1))
    return -(-share // batches)
