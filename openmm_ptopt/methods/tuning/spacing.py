"""Moving the inner rungs of a ladder so that its gaps have equal shares of something."""

import numpy as np

from openmm_ptopt.arrays import Floats

_LEAST_SHARE = 0.02  # of the mean: a gap that seems to cost nothing was measured badly, and keeps a little weight
_LEAST_GAP = 1e-3  # of the gap of a geometric ladder


def equalised(temperatures: Floats, costs: Floats) -> Floats:
    """The ladder with the same ends whose gaps all cost the same. A gap's cost is spread evenly in ln T."""
    if not costs.sum() > 0:
        return temperatures
    total = np.concatenate([[0.0], np.cumsum(np.maximum(costs / costs.mean(), _LEAST_SHARE))])
    return np.exp(np.interp(np.linspace(0, total[-1], len(total)), total, np.log(temperatures)))


def towards(temperatures: Floats, target: Floats, step: float = 1.0) -> Floats:
    """Go the share `step` of the way to `target`, in ln T. The ends stay, and no two rungs meet."""
    gaps = (1 - step) * np.diff(np.log(temperatures)) + step * np.diff(np.log(target))
    gaps = np.maximum(gaps, _LEAST_GAP * gaps.mean())
    low, high = temperatures[[0, -1]]
    inner = low * (high / low) ** (np.cumsum(gaps)[:-1] / gaps.sum())
    return np.concatenate([[low], inner, [high]])


def signal_share(values: Floats, errors: Floats) -> float:
    """How much of the scatter among the gaps is not noise. A step of this share does not chase noise."""
    scatter, noise = np.var(values) * len(values) / max(len(values) - 1, 1), np.mean(errors**2)
    return float(scatter / (scatter + 2 * noise)) if scatter > 0 else 0.0


def level(values: Floats, errors: Floats, tolerance: float) -> bool:
    """Whether the values are known to `tolerance`, and agree to that or within their errors."""
    typical = np.sqrt(np.mean(errors**2))
    allowed = np.maximum(tolerance, 2.5 * np.maximum(errors, typical))
    return bool(typical <= tolerance and np.all(np.abs(values - values.mean()) <= allowed))
