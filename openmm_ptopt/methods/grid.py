"""Which states are neighbours, and in which cycles they swap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from openmm_ptopt.arrays import Integers


@dataclass(frozen=True)
class Grid:
    """Ladders side by side, one column for each fragment length. State `column * rungs + rung`; rung 0 is coldest."""

    rungs: int
    columns: int = 1

    @property
    def size(self) -> int:
        return self.rungs * self.columns

    @cached_property
    def pairs(self) -> Integers:
        """All neighbours, as (pair, 2): those within each column from the bottom up, then those across columns."""
        states = np.arange(self.size).reshape(self.columns, self.rungs)
        lower = np.concatenate([states[:, :-1].ravel(), states[:-1].ravel()])
        upper = np.concatenate([states[:, 1:].ravel(), states[1:].ravel()])
        return np.column_stack([lower, upper])

    @property
    def rung_pairs(self) -> int:
        """How many of the pairs lie within a column."""
        return self.columns * (self.rungs - 1)

    def pair_of_state(self, cycle: int) -> dict[int, int]:
        """For each state that has a partner in this cycle, the index of their pair."""
        return self._rounds[cycle % len(self._rounds)]

    @cached_property
    def _rounds(self) -> list[dict[int, int]]:
        # Strict alternation of even and odd gaps carries a replica on in one direction while its swaps succeed,
        # which gives far more round trips than a random choice. Rounds across columns go in between.
        directions = 1 if self.columns == 1 else 2
        rounds: list[dict[int, int]] = [{} for _ in range(2 * directions)]
        for index, (lower, upper) in enumerate(self.pairs.tolist()):
            across = index >= self.rung_pairs
            column, rung = divmod(lower, self.rungs)
            parity = (column if across else rung) % 2
            rounds[parity * directions + across] |= {lower: index, upper: index}
        return rounds
