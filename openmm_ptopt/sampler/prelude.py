"""Dynamics before the first cycle, with no swaps and no record: drawing coils, and leading replicas to their states."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Integers
from openmm_ptopt.engine.segment import Outcomes, Segments, by_reference
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.sampler.rules import Rules, SegmentMaker
from openmm_ptopt.workers.protocol import POLL_SECONDS, Workers

_POWER = 20.0  # kJ/mol in a ps: a quarter of what turns a peptide bond, and friction takes it away in about that time
_LONGEST_STEERING = 200.0  # ps
_STRIDES = np.array([0, *0.5 ** np.arange(16)])  # shares of the way that is left


class Interrupted(Exception):
    """The run was told to stop."""


class Prelude:
    """Its methods change the chosen replicas in place."""

    def __init__(self, stage: Stage, rules: Rules, workers: Workers, stopping: Callable[[], bool]) -> None:
        self._states, self._rules, self._workers, self._stopping = stage.states, rules, workers, stopping
        self._make_segments, self._random = SegmentMaker(rules, stage), stream(rules.seed, "starts")

    def heat(self, replicas: Replicas, chosen: Integers, time: float) -> None:
        """Run each for so many ps in its state."""
        self._warm(replicas, chosen)
        for _ in range(math.ceil(time / self._rules.cycle_time) if len(chosen) else 0):
            self._advance(replicas, self._segments(replicas, chosen))

    def steer(self, replicas: Replicas, chosen: Integers, origins: Integers) -> None:
        """Take each one's parameters from those of the state of its origin to its own, doing little work.

        Put there at once, a replica far from its window would be torn apart. A bias grows from nothing instead.
        """
        table = self._states.parameters
        if table is None or not self._states.differ_in_hamiltonian:
            return
        is_bias = [name in self._rules.bias for name in self._rules.method.parameter_names]
        own = table[replicas.state[chosen]]
        ways = np.where(is_bias, -own, 0) if any(is_bias) else table[origins] - own  # back to where each is at home
        left, time = ways.any(axis=1).astype(float), min(self._rules.cycle_time, 1.0)
        self._warm(replicas, chosen)
        for share in np.linspace(0, 1, math.ceil(_LONGEST_STEERING / time) + 1)[1:].tolist():
            if not len(going := np.flatnonzero(left > 0)):
                break
            trials = np.outer(left[going], 1 - _STRIDES)
            tables = by_reference(own[going, np.newaxis] + trials[..., np.newaxis] * ways[going, np.newaxis])
            segments = replace(self._segments(replicas, chosen[going]), state=np.zeros_like(going), parameters=tables)
            shifts = self._advance(replicas, segments).energy_shifts
            assert shifts is not None
            affordable = shifts - shifts[:, :1] <= _POWER * time
            # A window that is out of reach is entered in the end.
            left[going] = trials.min(axis=1, where=affordable, initial=1 - share**3)

    def _warm(self, replicas: Replicas, chosen: Integers) -> None:
        for index in chosen:
            bath = self._states.baths[replicas.state[index]]
            replicas.velocities[index] = thermal_velocities(self._rules.masses, bath, self._random)

    def _segments(self, replicas: Replicas, chosen: Integers) -> Segments:
        return self._make_segments(replicas, chosen, 0, self._random.integers(2**63, size=len(chosen)))

    def _advance(self, replicas: Replicas, segments: Segments) -> Outcomes:
        """Run the segments, and move their replicas on."""
        futures = [self._workers.submit(batch) for batch in segments.split(self._workers.batch_size)]
        while not self._stopping() and wait(futures, POLL_SECONDS).not_done:
            pass
        if self._stopping():
            for future in futures:
                future.cancel()
            raise Interrupted
        ends = Outcomes.concatenate([future.result() for future in futures])
        replicas[segments.replica] = replace(
            replicas[segments.replica],
            positions=ends.positions,
            velocities=ends.velocities,
            energy=ends.energy,
            box=ends.box,
        )
        return ends
