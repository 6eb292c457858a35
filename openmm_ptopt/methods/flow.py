"""How replicas travel between the ends of a ladder (Trebst, Troyer and Hansmann, J. Chem. Phys. 124, 174903).

Everything here takes `rung[cycle, replica]`, which is `state % grid.rungs`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.methods.grid import Grid

UP, UNLABELLED, DOWN = 1, 0, -1


def labels(rung: Integers, rungs: int, before: Integers | None = None) -> Integers:
    """UP where a replica was last at the bottom, DOWN where it was last at the top, and UNLABELLED before either.

    `before` is the last row of the labels of the preceding cycles, for a history that is read in pieces.
    """
    marks = np.zeros((len(rung) + 1, rung.shape[1]), dtype=np.int8)
    marks[0] = UNLABELLED if before is None else before
    marks[1:][rung == rungs - 1] = DOWN
    marks[1:][rung == 0] = UP
    rows = np.arange(len(marks), dtype=np.int32)[:, np.newaxis]
    last_marked = np.maximum.accumulate(np.where(marks != UNLABELLED, rows, 0), axis=0)
    return np.take_along_axis(marks, last_marked, axis=0)[1:]


def swapping_cycles(swap_probability: Floats, grid: Grid) -> Flags:
    """The cycles that ended with swaps between rungs: not those that settle, nor those that swap between columns."""
    return np.isfinite(swap_probability[:, : grid.rung_pairs]).sum(axis=1) > 0


@dataclass(frozen=True, eq=False)
class Flow:
    """Counts of the labels. Those of consecutive pieces of a history add up."""

    up: Integers  # for each rung
    down: Integers
    ascents: int  # arrivals of an UP replica at the top
    descents: int

    @classmethod
    def count(cls, rung: Integers, rungs: int, before: Integers | None = None) -> Self:
        """Count over cycles that swap between rungs; leave the others out with `swapping_cycles`."""
        label = labels(rung, rungs, before)
        turns = np.diff(label, axis=0, prepend=label[:1] if before is None else before[np.newaxis])
        up, down = (np.bincount(rung[label == heading], minlength=rungs) for heading in (UP, DOWN))
        return cls(up, down, int(np.count_nonzero(turns == DOWN - UP)), int(np.count_nonzero(turns == UP - DOWN)))

    def __add__(self, other: Self) -> Self:
        counts = self.up + other.up, self.down + other.down
        return type(self)(*counts, self.ascents + other.ascents, self.descents + other.descents)

    @property
    def round_trips(self) -> float:
        """Half the passages from one end to the other, wherever they began."""
        return (self.ascents + self.descents) / 2

    @property
    def raw_fraction(self) -> Floats:
        """The share of UP among the labelled replicas of each rung; NaN where there was none."""
        labelled = self.up + self.down
        return self.up / np.where(labelled > 0, labelled, np.nan)

    @property
    def fraction(self) -> Floats:
        """f(T), from 1 to 0, without the false drops that alternating swaps add in the two end gaps."""
        # A replica passes two cycles at a rung, one before each of its two gaps is tried, and the labels of the two
        # differ by the current. An end relabels an arrival for both cycles, so give one of them back.
        fraction = self.raw_fraction
        bottom = 1 - self.descents / max(self.up[0], 1)
        top = self.ascents / max(self.down[-1], 1)
        if len(fraction) > 2 and bottom > top:
            fraction[1:-1] = (fraction[1:-1] - top) / (bottom - top)
        return fraction

    @property
    def drops(self) -> Floats:
        """How far f falls in each gap, after a monotonic fit. They sum to 1."""
        from scipy.optimize import isotonic_regression

        fraction, rungs = self.fraction, np.arange(len(self.up))
        fraction[0], fraction[-1] = 1.0, 0.0
        known = ~np.isnan(fraction)
        fit = isotonic_regression(np.interp(rungs, rungs[known], fraction[known]), increasing=False).x
        return -np.diff(np.clip(fit, 0.0, 1.0))

    def diffusivity(self, temperatures: Floats) -> Floats:
        """gap / (df/dT) for each gap, in K^2 and up to a constant factor; NaN where f does not fall."""
        drops = self.drops
        return np.diff(temperatures) ** 2 / np.where(drops > 0, drops, np.nan)


def round_trips(rung: Integers, rungs: int) -> Integers:
    """The cycles that each journey from the bottom to the top and back took, in the order of their ends."""
    rising = labels(rung, rungs) == UP
    sets_out = np.diff(rising, axis=0, prepend=False) & rising
    replica, cycle = np.nonzero(sets_out.T)
    again = np.flatnonzero(replica[1:] == replica[:-1])
    again = again[np.argsort(cycle[again + 1], kind="stable")]
    return cycle[again + 1] - cycle[again]
