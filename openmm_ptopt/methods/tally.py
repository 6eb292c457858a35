"""Running counts of how well a run mixes, in constant memory."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.samples import Samples

_UNLABELLED, _RISING, _FALLING = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Tally:
    probability_sum: Floats  # for each pair, since the ladder last changed
    attempts: Integers
    heading: Integers  # for each replica
    round_trips: int = 0  # from the bottom to the top and back, over all replicas
    retries: int = 0
    moves: Integers | None = None  # (state, kind, stage) of the Monte Carlo trials, if there are any

    @classmethod
    def empty(cls, grid: Grid, replicas: int) -> Self:
        pairs = len(grid.pairs)
        return cls(np.zeros(pairs), np.zeros(pairs, dtype=int), np.full(replicas, _UNLABELLED))

    @property
    def acceptance(self) -> Floats:
        """The mean swap probability of each pair, NaN before its first attempt."""
        return self.probability_sum / np.where(self.attempts > 0, self.attempts, np.nan)

    def after(self, cycle: Samples, grid: Grid) -> Self:
        """The counts with one more cycle."""
        probability = cycle.swap_probability[0]
        tried = ~np.isnan(probability)
        rung = cycle.state[0] % grid.rungs
        bottom = rung == 0
        turning = (rung == grid.rungs - 1) & (self.heading == _RISING)
        return type(self)(
            self.probability_sum + np.where(tried, probability, 0.0),
            self.attempts + tried,
            np.where(bottom, _RISING, np.where(turning, _FALLING, self.heading)),
            self.round_trips + int(np.count_nonzero(bottom & (self.heading == _FALLING))),
            self.retries + int(cycle.retries.sum()),
            self.moves,
        )

    def with_moves(self, states: Integers, counts: Integers, grid: Grid) -> Self:
        """With the trials that each replica has made in its state."""
        moves = np.zeros((grid.size, *counts.shape[1:]), dtype=int) if self.moves is None else self.moves.copy()
        np.add.at(moves, states, counts)
        return replace(self, moves=moves)

    def on_new_ladder(self) -> Self:
        zeros = np.zeros_like(self.probability_sum), np.zeros_like(self.attempts)
        return type(self)(*zeros, self.heading, self.round_trips, self.retries, self.moves)
