"""Dynamics before the first cycle, with no swaps and no record: drawing coils, and leading replicas to their states."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replica
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.sampler.rules import Rules, SegmentMaker
from openmm_ptopt.workers.protocol import POLL_SECONDS, Workers, batches

_POWER = 20.0  # kJ/mol in a ps: a quarter of what turns a peptide bond, and friction takes it away in about that time
_LONGEST_STEERING = 200.0  # ps
_STRIDES = np.array([0, *0.5 ** np.arange(16)])  # shares of the way that is left


class Interrupted(Exception):
    """The run was told to stop."""


class Prelude:
    """Replicas come and go by their indices."""

    def __init__(self, stage: Stage, rules: Rules, workers: Workers, stopping: Callable[[], bool]) -> None:
        self._states, self._rules, self._workers, self._stopping = stage.states, rules, workers, stopping
        self._make_segment, self._random = SegmentMaker(rules, stage), stream(rules.seed, "starts")

    def heat(self, replicas: Mapping[int, Replica], time: float) -> dict[int, Replica]:
        """Each after so many ps in its state."""
        moving = self._warmed(replicas)
        for _ in range(math.ceil(time / self._rules.cycle_time) if moving else 0):
            self._advance(moving, [self._segment(index, each) for index, each in moving.items()])
        return moving

    def steer(self, replicas: Mapping[int, Replica], origins: Mapping[int, int]) -> dict[int, Replica]:
        """Each after its parameters have gone from those of the state of its origin to its own, doing little work.

        Put there at once, a replica far from its window would be torn apart. A bias grows from nothing instead.
        """
        table = self._states.parameters
        if table is None or not self._states.differ_in_hamiltonian:
            return dict(replicas)
        is_bias = [name in self._rules.bias for name in self._rules.method.parameter_names]
        ways: dict[int, Floats] = {}  # from each one's own parameters back to where it is at home
        for index, each in replicas.items():
            own = table[each.state]
            ways[index] = np.where(is_bias, -own, 0) if any(is_bias) else table[origins[index]] - own
        moving, left = self._warmed(replicas), {index: 1.0 for index, way in ways.items() if way.any()}
        time = min(self._rules.cycle_time, 1.0)
        for share in np.linspace(0, 1, math.ceil(_LONGEST_STEERING / time) + 1)[1:].tolist():
            trials = {index: rest * (1 - _STRIDES) for index, rest in left.items()}
            tables = {i: table[moving[i].state] + np.outer(rests, ways[i]) for i, rests in trials.items()}
            segments = [replace(self._segment(i, moving[i]), state=0, parameters=each) for i, each in tables.items()]
            for index, end in zip(trials, self._advance(moving, segments), strict=True):
                assert end.energy_shifts is not None
                affordable = trials[index][end.energy_shifts - end.energy_shifts[0] <= _POWER * time]
                left[index] = min(affordable.min(), 1 - share**3)  # a window that is out of reach is entered in the end
            if not (left := {index: rest for index, rest in left.items() if rest > 0}):
                break
        return moving

    def _warmed(self, replicas: Mapping[int, Replica]) -> dict[int, Replica]:
        masses, baths = self._rules.masses, self._states.baths
        return {
            index: replace(each, velocities=thermal_velocities(masses, baths[each.state], self._random))
            for index, each in replicas.items()
        }

    def _segment(self, index: int, replica: Replica) -> Segment:
        return self._make_segment(index, replica, 0, int(self._random.integers(2**63)))

    def _advance(self, replicas: dict[int, Replica], segments: list[Segment]) -> list[Outcome]:
        """Run the segments, and move their replicas on."""
        futures = [self._workers.submit(batch) for batch in batches(segments, self._workers.batch_size)]
        while not self._stopping() and wait(futures, POLL_SECONDS).not_done:
            pass
        if self._stopping():
            for future in futures:
                future.cancel()
            raise Interrupted
        ends = [end for future in futures for end in future.result()]
        for index, end in zip((segment.replica for segment in segments), ends, strict=True):
            replicas[index] = replace(
                replicas[index], positions=end.positions, velocities=end.velocities, energy=end.energy, box=end.box
            )
        return ends
