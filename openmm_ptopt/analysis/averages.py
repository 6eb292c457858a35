"""Averages of what stored frames show, with errors that allow for the few transitions behind them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.analysis.folds import Fold
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.mbar import Mbar
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.transitions import free_energy_margin, least_error, widest_error
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.errors import InputError

# One ladder is its own only witness: a run that has been lucky also underrates its errors. So they get the margin that
# Student's t gives those of six repeats.
_ONE_LADDER = 1.3


class FrameAverages:
    """Over the frames of some equilibrated cycles. Values come as (frame, replica, ...), along continuous replicas.

    `measured` are those of the cycles in which the `folds` are known.
    """

    def __init__(
        self, samples: RunSamples, mbar: Mbar, cycles: Integers, folds: Sequence[Fold], measured: Integers
    ) -> None:
        if len(cycles) == 0:
            raise InputError("No frame has been stored since the run equilibrated. Let it go on (ptopt resume).")
        self._samples, self._seated, self.cycles = samples, samples.seated(cycles), cycles
        seated, known = samples.seated(measured), np.isin(cycles, measured)

        def among_samples(paths: Flags) -> Flags:
            flags = np.zeros(self._seated.shape, dtype=bool)
            flags[known] = np.take_along_axis(paths, seated, axis=1)
            return flags.ravel()

        sides = [(among_samples(fold.members), among_samples(~fold.members), fold.margin) for fold in folds]
        caution = _ONE_LADDER if samples.is_lone_ladder else 1.0
        self.weights = replace(mbar.weigh(samples.sampled(cycles), cycles), folds=sides, caution=caution)

    def seated(self, paths: NDArray[np.generic]) -> Floats:
        """(sample, ...): the values in the unscaled states, in the order of the weights."""
        values = paths[np.arange(len(paths))[:, np.newaxis], self._seated]
        return values.reshape(self._seated.size, *paths.shape[2:]).astype(float)

    def estimate(self, paths: NDArray[Any], temperatures: Floats) -> Estimate:
        """With the shape of the temperatures, and then that of one frame's value."""
        columns, points = paths.reshape(*paths.shape[:2], -1), temperatures.ravel()
        values = self.seated(columns)
        value, error = self.weights.jackknife.estimate(self.weights.averages(values, points))
        for row, temperature in enumerate(points.tolist()):
            error[row] = self.weights.widened(error[row], values.T.dot, temperature)
        for index, column in enumerate(np.moveaxis(columns, 2, 0)):
            if column.dtype == bool or _takes_zero_and_one(column):
                share = value[:, index].clip(0, 1)
                own = self.weights.caution * least_error(share, free_energy_margin(column == 1))
                error[:, index] = np.fmin(np.fmax(error[:, index], own), widest_error(share))
        shape = temperatures.shape + paths.shape[2:]
        return Estimate(value.reshape(shape)[()], error.reshape(shape)[()])

    def by_repeat(self, paths: NDArray[np.generic], temperatures: Floats) -> Floats:
        """(repeat, temperature): what each repeat's own frames give, for one number a frame."""
        values, repeats = self.seated(paths), np.resize(self._samples.seat_repeats, self._seated.size)
        weights = [self.weights.at(temperature) for temperature in temperatures]
        return np.transpose([np.bincount(repeats, each * values) / np.bincount(repeats, each) for each in weights])


def _takes_zero_and_one(values: NDArray[np.generic]) -> bool:
    zero, one = values == 0, values == 1
    return bool(zero.any() and one.any() and (zero | one).all())
