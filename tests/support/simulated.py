"""Workers of any number and speed on a virtual clock, so that nothing depends on the machine or its load."""

import heapq
from collections import deque
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from openmm_ptopt.sampler.loop import sample
from openmm_ptopt.workers.batch_queue import BatchQueue
from support.toys import MemoryRecorder, ToyWorkers, at_origin


class _Collected(Future):
    """Shows when the scheduler has dealt with it."""

    collected = False

    def result(self, timeout=None):
        self.collected = True
        return super().result(timeout)


class SimulatedWorkers(ToyWorkers):
    """Worker i takes `durations[i]` for a batch, give or take a tenth. They take batches as threads and ranks do.

    With `in_turn` that is the time for each segment of a batch, as on a core.
    """

    def __init__(self, toy, durations, batch_size=1, in_turn=False):
        super().__init__(toy)
        self.durations, self.batch_size, self._in_turn = durations, batch_size, in_turn
        self.now = self.busy_time = 0.0
        self.started = []  # the cycle and the state of each segment
        self._idle, self.queue, self._ends = deque(range(len(durations))), BatchQueue(len(durations)), []
        self._random, self._last = np.random.default_rng(0), None

    @property
    def busy_share(self):
        """Of the whole run, its last cycles included."""
        return self.busy_time / (self.now * len(self.durations))

    def submit(self, segments):
        future = _Collected()
        self.queue.add(segments.cycle, (future, segments))
        return future

    def tick(self):
        """Once the scheduler has nothing left to do, move the clock to the end of the next batch."""
        if self._last is not None and not self._last.collected:
            return
        while self._idle and self.queue:
            worker = self._idle.popleft()
            future, segments = self.queue.take(worker)
            duration = self.durations[worker] * self._random.uniform(0.9, 1.1) * (len(segments) if self._in_turn else 1)
            self.busy_time += duration
            self.started += [(segments.cycle, state) for state in segments.state.tolist()]
            heapq.heappush(self._ends, (self.now + duration, worker, future, segments))
        if self._ends:
            self.now, worker, self._last, segments = heapq.heappop(self._ends)
            self._idle.append(worker)
            self._last.set_result(self.run(segments))


def simulate(rules, workers, cycles, start=None):
    """Run from the origin or from a snapshot. Returns the recorder, which also holds the last snapshot."""
    recorder = MemoryRecorder()
    start = start or at_origin(rules, workers.toy)
    start = replace(start, planned_cycles=cycles, target_cycles=cycles)
    for snapshot in sample(start, cycles, rules, workers, recorder, stopping=workers.tick):
        recorder.snapshot = snapshot
    return recorder
