"""Which states are neighbours, and in which cycles they swap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers


@dataclass(frozen=True)
class Grid:
    """Ladders side by side, such as one for each fragment length. State `column * rungs + rung`."""

    rungs: int
    columns: int = 1
    outer: tuple[int, ...] = ()  # if the columns themselves lie along several axes, their lengths, slowest first

    @classmethod
    def of(cls, table: Floats) -> Self:
        """For the values of (state, variable): the axes that nested loops over the variables would have, or a line."""
        *outer, rungs = _axes(table)
        return cls(rungs, len(table) // rungs, tuple(outer) if len(outer) > 1 else ())

    @property
    def size(self) -> int:
        return self.rungs * self.columns

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (self.rungs,) if self.columns == 1 else (*(self.outer or [self.columns]), self.rungs)

    @cached_property
    def pairs(self) -> Integers:
        """All neighbours, as (pair, 2): those within each column from the bottom up, then those across columns."""
        states, axes = np.arange(self.size).reshape(self.shape), range(len(self.shape))[::-1]
        return np.column_stack([np.concatenate([np.delete(states, end, a).ravel() for a in axes]) for end in (-1, 0)])

    @property
    def rung_pairs(self) -> int:
        """How many of the pairs lie within a column."""
        return self.columns * (self.rungs - 1)

    def pairs_in(self, cycle: int) -> Integers:
        """The indices of the pairs that try to swap in this cycle. No state is in two of them."""
        return self._rounds[cycle % len(self._rounds)]

    @cached_property
    def _rounds(self) -> list[Integers]:
        # Strict alternation of even and odd gaps carries a replica on in one direction while its swaps succeed,
        # which gives far more round trips than a random choice. Rounds across columns go in between.
        directions = len(self.shape)
        rounds: list[list[int]] = [[] for _ in range(2 * directions)]
        places = np.transpose(np.unravel_index(np.arange(self.size), self.shape))[:, ::-1]
        for index, (lower, upper) in enumerate(self.pairs.tolist()):
            axis = int((places[upper] - places[lower]).argmax())
            rounds[places[lower, axis] % 2 * directions + axis].append(index)
        return [np.array(each, dtype=int) for each in rounds]


def _axes(table: Floats) -> list[int]:
    """The innermost loop is the shortest for which each variable changes either within it or outside it."""
    for inner in (count for count in range(2, len(table) // 2 + 1) if len(table) % count == 0):
        nested = table.reshape(-1, inner, table.shape[1])
        within, outside = (np.ptp(nested, axis=axis).any(axis=0) for axis in (1, 0))
        if within.any() and outside.any() and not (within & outside).any():
            return [*_axes(table[::inner]), inner]
    return [len(table)]
