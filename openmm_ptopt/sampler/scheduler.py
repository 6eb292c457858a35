"""Runs the cycles of one stage. A replica waits for its swap partner alone, so workers do not idle at a barrier."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from itertools import islice
from queue import Empty, SimpleQueue

import numpy as np

from openmm_ptopt.arrays import Integers
from openmm_ptopt.engine.segment import Outcomes
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.sampler.cycle import Cycle
from openmm_ptopt.sampler.rules import Rules, SegmentMaker
from openmm_ptopt.workers.protocol import POLL_SECONDS, Workers

MAX_LEAD = 8  # cycles by which a replica may run ahead of the slowest; bounds memory, and the work lost at a stop


class Scheduler:
    def __init__(self, rules: Rules, workers: Workers, stage: Stage, cycles: range) -> None:
        self._rules, self._workers, self._stage, self._cycles = rules, workers, stage, cycles
        self._open: deque[Cycle] = deque()  # the oldest first
        self._running: dict[Future[Outcomes], tuple[Cycle, Integers]] = {}
        self._finished: SimpleQueue[Future[Outcomes]] = SimpleQueue()
        self._segments = SegmentMaker(rules, stage)

    def run(self, replicas: Replicas, stopping: Callable[[], bool]) -> Generator[Cycle, None, None]:
        """Yield the cycles in order as they become complete, until the last or until `stopping()`.

        The workers have all that they can run before a cycle is yielded, so they go on while it is recorded.
        """
        self._open.append(Cycle(self._cycles.start, replicas, self._stage, self._rules))
        # By their places, not their numbers: which replica has come to which state depends on the conformations.
        self._open[0].admit(np.lexsort([replicas.state, replicas.layer, replicas.repeat]))
        try:
            self._submit()
            while self._open and not stopping():
                if self._open[0].complete:
                    oldest = self._open.popleft()
                    self._submit()
                    yield oldest
                else:
                    self._collect()
        finally:
            for future in self._running:
                future.cancel()

    def _submit(self) -> None:
        for cycle in islice(self._open, MAX_LEAD + 1):
            while (batch := cycle.next_batch(self._workers.batch_size)) is not None:
                future = self._workers.submit(self._segments(cycle.before, batch, cycle.index, cycle.keys[batch]))
                self._running[future] = cycle, batch
                future.add_done_callback(self._finished.put)

    def _collect(self) -> None:
        try:
            future = self._finished.get(timeout=POLL_SECONDS)
        except Empty:
            return
        cycle, batch = self._running.pop(future)
        swapped, following = cycle.take(batch, future.result()), cycle.index + 1
        if swapped is not None and following in self._cycles:
            if cycle is self._open[-1]:
                self._open.append(Cycle(following, cycle.after, self._stage, self._rules))
            self._open[following - self._open[0].index].admit(swapped)
            self._submit()
