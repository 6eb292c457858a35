"""Errors of correlated series, for tests that take their tolerance from them."""

import numpy as np


def mean_and_error(series, blocks=25):
    """The mean along the first axis, and its standard error from the scatter of block means."""
    means = np.array([block.mean(axis=0) for block in np.array_split(np.asarray(series, dtype=float), blocks)])
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(blocks)


def deviation(series, exact):
    """The largest distance between the series' mean and the exact value, in standard errors."""
    mean, error = mean_and_error(series)
    return float(np.max(np.abs(mean - exact) / error))


def by_state(values, state, states):
    """Values of shape (cycle, replica), sorted to (cycle, state, layer)."""
    order = np.argsort(state, axis=1, kind="stable")
    return np.take_along_axis(values, order, axis=1).reshape(len(values), states, -1)
