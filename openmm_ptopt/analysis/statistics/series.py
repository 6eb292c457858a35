"""Statistics of correlated series: where equilibrium begins, and errors from blocks of time."""

from typing import Any, NamedTuple

import numpy as np

from openmm_ptopt.arrays import Flags, Floats, Integers

FALSE_ALARM = 0.002  # how often a check may fail a converged run, however many comparisons it makes
_FEWEST_BLOCKS, _MOST_BLOCKS = 6, 20


class Estimate(NamedTuple):
    """A number or an array, with its standard error."""

    value: Any
    error: Any


def transient(series: Floats) -> int:
    """How many leading values to drop, at most half: those without which the mean is known best (the MSER rule).

    Single values show a short and large transient, and the means of batches one that is long and buried in noise.
    """
    size, batches = _batched(series, 100)
    return max(_best_start(series), size * _best_start(batches))


def _batched(series: Floats, count: int) -> tuple[int, Floats]:
    size = max(len(series) // count, 1)
    return size, series[: len(series) // size * size].reshape(-1, size).mean(axis=1)


def _best_start(series: Floats) -> int:
    if len(series) < 4:
        return 0
    backwards = (series - series[-1])[::-1]
    counts = np.arange(1, len(series) + 1)
    variances = np.cumsum(backwards**2) / counts - (np.cumsum(backwards) / counts) ** 2
    return int((variances / counts)[::-1][: len(series) // 2 + 1].argmin())


def independent_samples(series: Floats | Flags) -> float:
    """How many independent values would give the mean as well, by Geyer's initial positive sequence.

    Several series of one quantity, as (time, series), are measured from their common mean. So one that stays apart from
    the others counts as a single value, however fast it fluctuates.
    """
    columns = np.reshape(series, (len(series), -1 if len(series) else 1)).astype(float)
    count = len(columns)
    if count < 4 or np.ptp(columns) == 0:
        return columns.size
    length = 2 ** (2 * count - 1).bit_length()
    power = (np.abs(np.fft.rfft(columns - columns.mean(), length, axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power)[: count // 2 * 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return columns.size / max(float(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1), 1.0)


def assured_samples(series: Floats) -> float:
    """A lower bound on `independent_samples`, since a series that is short for its memory tends to flatter itself."""
    count = independent_samples(series)
    return max(count - 2.5 * count**0.5, min(count, 1.0))


def block_count(series: Floats) -> int:
    """As many blocks as are each much longer than the series' memory, within bounds."""
    _, batches = _batched(series, 400)  # these average away the fast noise, which would hide a slow motion
    return min(int(np.clip(assured_samples(batches) / 10, _FEWEST_BLOCKS, _MOST_BLOCKS)), len(series))


def block_labels(length: int, blocks: int) -> Integers:
    return np.arange(length) * blocks // length


def block_mean(series: Floats, blocks: int) -> Estimate:
    """The mean along the first axis, with its error from the scatter of the blocks."""
    means = np.array([block.mean(axis=0) for block in np.array_split(series, blocks)])
    return Estimate(series.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(blocks))


def discrepancy(first: Estimate, second: Estimate) -> Floats:
    """How many standard errors lie between two independent estimates."""
    return np.abs(first.value - second.value) / np.maximum(np.hypot(first.error, second.error), 1e-12)


def joint_freedom(errors: tuple[float, float], blocks: tuple[int, int]) -> float:
    """The degrees of freedom of a difference between two estimates, each with its error from so many blocks (Welch)."""
    variances = np.maximum(errors, 1e-12) ** 2
    return float(variances.sum() ** 2 / np.sum(variances**2 / np.subtract(blocks, 1)))


def tolerance(comparisons: int, degrees_of_freedom: float) -> float:
    """The number of standard errors that chance exceeds in any of so many comparisons at the false-alarm rate."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 1 - FALSE_ALARM / (2 * comparisons)))


def student(degrees_of_freedom: float) -> float:
    """By how much to widen an error that rests on few values, so that two errors cover 95 % of the cases."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(max(degrees_of_freedom, 1), ndtr(2))) / 2
