"""Averages of what stored frames show, with errors that allow for the few transitions behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.analysis.folds import Fold
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.mbar import Mbar
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.transitions import free_energy_margin, least_error
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError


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
        self.weights = mbar.weigh(samples.sampled(cycles), cycles)
        self._measured = np.repeat(np.isin(cycles, measured), self._seated.shape[1])
        seated = samples.seated(measured)
        self._folds = [(np.take_along_axis(fold.members, seated, axis=1).ravel(), fold.margin) for fold in folds]

    def seated(self, paths: NDArray[np.generic]) -> Floats:
        """(sample, ...): the values in the unscaled states, in the order of the weights."""
        values = paths[np.arange(len(paths))[:, np.newaxis], self._seated]
        return values.reshape(self._seated.size, *paths.shape[2:]).astype(float)

    def estimate(self, paths: NDArray[Any], temperatures: Floats) -> Estimate:
        """With the shape of the temperatures, and then that of one frame's value."""
        columns, points = paths.reshape(*paths.shape[:2], -1), temperatures.ravel()
        values = self.seated(columns)
        value, error = self.weights.jackknife.estimate(self.weights.averages(values, points))
        error = np.fmax(error, [self._error_from_folds(values, temperature) for temperature in points.tolist()])
        for index, column in enumerate(np.moveaxis(columns, 2, 0)):
            if column.dtype == bool or _takes_zero_and_one(column):
                own = least_error(value[:, index].clip(0, 1), free_energy_margin(column == 1))
                error[:, index] = np.fmax(error[:, index], own)
        shape = temperatures.shape + paths.shape[2:]
        return Estimate(value.reshape(shape)[()], error.reshape(shape)[()])

    def by_repeat(self, paths: NDArray[np.generic], temperatures: Floats) -> Floats:
        """(repeat, temperature): what each repeat's own frames give, for one number a frame."""
        values, repeats = self.seated(paths), np.resize(self._samples.seat_repeats, self._seated.size)
        weights = [self.weights.at(temperature) for temperature in temperatures]
        return np.transpose([np.bincount(repeats, each * values) / np.bincount(repeats, each) for each in weights])

    def _error_from_folds(self, values: Floats, temperature: float) -> Floats:
        """An average is no surer than the population of a fold in which it differs, however fast it fluctuates."""
        values, weights = values[self._measured], self.weights.at(temperature)[self._measured]
        error = np.full(values.shape[1], np.nan)
        for members, margin in self._folds:
            inside, outside = weights * members, weights * ~members
            if inside.any() and outside.any():
                difference = inside @ values / inside.sum() - outside @ values / outside.sum()
                error = np.fmax(error, np.abs(difference) * least_error(inside.sum() / weights.sum(), margin))
        return error


def _takes_zero_and_one(values: NDArray[np.generic]) -> bool:
    zero, one = values == 0, values == 1
    return bool(zero.any() and one.any() and (zero | one).all())
