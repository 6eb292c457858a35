"""Whether independent series of one quantity agree."""

import numpy as np

from openmm_ptopt.analysis.statistics.series import FALSE_ALARM, assured_samples
from openmm_ptopt.arrays import Floats

# The first is Vehtari's limit for long series. The second asks for about five independent samples in each half.
_R_HAT_LIMITS = 1.01, 1.1


def split_r_hat(series: Floats) -> float:
    """For (time, repeat): near 1 if each half of each repeat has seen what all have. From Vehtari et al. 2021.

    The values are replaced by the normal scores of their ranks. The larger result counts: of the values themselves,
    or of their distances from the median, which tells repeats apart that differ in spread alone.
    """
    halves = _halves(series)
    return max(_r_hat(_normal_scores(each)) for each in (halves, np.abs(halves - np.median(halves))))


def r_hat_limit(series: Floats, comparisons: int) -> float:
    """What chance seldom exceeds in series with as many independent samples as these have within their halves."""
    from scipy.special import chdtri

    halves = _halves(series)
    freedom, samples = halves.shape[1] - 1, assured_samples(halves - halves.mean(axis=0)) / halves.shape[1]
    by_chance = np.sqrt(1 + 2 * chdtri(freedom, FALSE_ALARM / comparisons) / freedom / samples)
    return float(np.clip(by_chance, *_R_HAT_LIMITS))


def _halves(series: Floats) -> Floats:
    half = len(series) // 2
    return np.hstack([series[:half], series[len(series) - half :]]).astype(float)


def _normal_scores(values: Floats) -> Floats:
    from scipy.stats import norm, rankdata

    return norm.ppf((rankdata(values) - 3 / 8) / (values.size + 1 / 4)).reshape(values.shape)


def _r_hat(chains: Floats) -> float:
    if np.ptp(chains) == 0:
        return 1.0
    within, between = chains.var(axis=0, ddof=1).mean(), chains.mean(axis=0).var(ddof=1)
    return float(np.sqrt(1 - 1 / len(chains) + between / max(within, 1e-12)))
