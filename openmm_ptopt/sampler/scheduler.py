"""Runs the cycles of one stage. A replica waits for its swap partner alone, so workers do not idle at a barrier."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from queue import Empty, SimpleQueue

import numpy as np

from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replica, rescaled
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.streams import stream
from openmm_ptopt.methods.swaps import Arrival, SwapRound
from openmm_ptopt.sampler.rules import Rules, SegmentMaker
from openmm_ptopt.workers.protocol import POLL_SECONDS, Workers

MAX_LEAD = 8  # cycles by which a replica may run ahead of the slowest; bounds memory, and the work lost at a stop


class Cycle:
    """One cycle, filled in as its segments end."""

    def __init__(self, index: int, stage: Stage, rules: Rules) -> None:
        self.index = index
        self._stage, self._rules = stage, rules
        self._swaps = SwapRound(stage, rules.method.grid, rules.dealing, rules.seed, index)
        random = stream(rules.seed, "dynamics", index)
        self.keys: list[int] = random.integers(2**64, size=rules.replica_count, dtype=np.uint64).tolist()
        self.before: dict[int, Replica] = {}
        self.outcomes: dict[int, Outcome] = {}
        self.after: dict[int, Replica] = {}

    @property
    def complete(self) -> bool:
        return len(self.after) == len(self.keys)

    def take(self, index: int, outcome: Outcome) -> list[int]:
        """Take in a replica's outcome, and return the replicas that have now had their swap."""
        self.outcomes[index] = outcome
        baths = self._stage.states.baths
        departures = self._swaps.arrive(Arrival(index, self.before[index], outcome))
        for mover, state, layer, label in departures:
            start, end = self.before[mover], self.outcomes[mover]
            velocities = rescaled(end.velocities, baths[start.state], baths[state])
            self.after[mover] = Replica(
                end.positions, velocities, end.energy, state, layer, start.repeat, label, end.box
            )
        return [departure.replica for departure in departures]

    def samples(self) -> Samples:
        stage, states, method = self._stage, self._stage.states, self._rules.method
        starts = [self.before[index] for index in range(len(self.keys))]
        ends = [self.outcomes[index] for index in range(len(self.keys))]
        fragment_energies = [
            stage.states_for(start.label).fragment_energy(start.state, end.residue_energies)
            for start, end in zip(starts, ends, strict=True)
        ]
        return Samples(
            potential_energy=np.array([[end.energy for end in ends]]),
            fragment_energy=np.array([fragment_energies]),
            kinetic_energy=np.array([[end.kinetic_energy for end in ends]]),
            state=np.array([[start.state for start in starts]]),
            retries=np.array([[end.retries for end in ends]]),
            temperature=states.temperatures[np.newaxis],
            scale=states.scales[np.newaxis],
            fragment=states.fragments[np.newaxis],
            swap_probability=self._swaps.mean_probabilities()[np.newaxis],
            production=np.array([stage.production]),
            energy_shift=np.array([[end.energy_shifts for end in ends]]) if method.parameter_names else None,
            volume=None if states.pressures is None else np.array([[end.volume for end in ends]]),
            label=np.array([[start.label for start in starts]]) if method.labelled else None,
        )


class Scheduler:
    def __init__(self, rules: Rules, workers: Workers, stage: Stage, cycles: range) -> None:
        self._rules, self._workers, self._stage, self._cycles = rules, workers, stage, cycles
        self._oldest = cycles.start
        self._open: dict[int, Cycle] = {}
        self._ready: deque[Segment] = deque()
        self._held: list[Segment] = []  # too far ahead to start yet
        self._running: dict[Future[list[Outcome]], list[Segment]] = {}
        self._finished: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
        self._segment = SegmentMaker(rules, stage)

    def run(self, replicas: Sequence[Replica], stopping: Callable[[], bool]) -> Generator[Cycle, None, None]:
        """Yield the cycles in order as they become complete, until the last or until `stopping()`."""
        # By their places, not their numbers: which replica has come to which state depends on the conformations.
        for index, replica in sorted(enumerate(replicas), key=lambda each: _place(each[1])):
            self._begin(index, replica, self._oldest)
        try:
            self._submit()
            while self._oldest < self._cycles.stop and not stopping():
                if self._open[self._oldest].complete:
                    yield self._close_oldest()
                else:
                    self._collect()
        finally:
            for future in self._running:
                future.cancel()

    def _begin(self, index: int, replica: Replica, cycle: int) -> None:
        if cycle == self._cycles.stop:
            return
        if cycle not in self._open:
            self._open[cycle] = Cycle(cycle, self._stage, self._rules)
        self._open[cycle].before[index] = replica
        segment = self._segment(index, replica, cycle, self._open[cycle].keys[index])
        (self._held if cycle > self._oldest + MAX_LEAD else self._ready).append(segment)

    def _submit(self) -> None:
        # A batch costs the same however full it is, so a part of one starts only when no more can join it.
        size = self._workers.batch_size
        while len(self._ready) >= size or (self._ready and not self._running):
            batch = [self._ready.popleft() for _ in range(min(size, len(self._ready)))]
            future = self._workers.submit(batch)
            self._running[future] = batch
            future.add_done_callback(self._finished.put)

    def _collect(self) -> None:
        try:
            future = self._finished.get(timeout=POLL_SECONDS)
        except Empty:
            return
        for segment, outcome in zip(self._running.pop(future), future.result(), strict=True):
            cycle = self._open[segment.cycle]
            for index in cycle.take(segment.replica, outcome):
                self._begin(index, cycle.after[index], segment.cycle + 1)
        self._submit()

    def _close_oldest(self) -> Cycle:
        cycle = self._open.pop(self._oldest)
        self._oldest += 1
        self._ready.extend(self._held)
        self._held.clear()
        self._submit()
        return cycle


def _place(replica: Replica) -> tuple[int, int, int]:
    return replica.repeat, replica.layer, replica.state
