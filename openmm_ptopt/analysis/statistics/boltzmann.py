"""Whether neighbouring temperatures have the energy distributions that Boltzmann's law demands.

ln[P(E; T2) / P(E; T1)] is linear in E, with the slope 1/kT1 - 1/kT2 (Rhee and Pande's eq. 9). So the odds that a sample
came from T2 are logistic in E, and a logistic regression measures the slope without any histogram.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from openmm_ptopt.analysis.statistics.series import Estimate, block_labels
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.units import BOLTZMANN

_MOST_SAMPLES = 20_000  # of each temperature
_LEAST_OVERLAP = 20  # in samples that could have come from either temperature, counted as p(1 - p)


class Slope(NamedTuple):
    cold: float  # K
    hot: float
    ratio: Estimate  # the measured slope over the exact one


def boltzmann_slopes(energies: Floats, seat_temperatures: Floats, blocks: int) -> list[Slope]:
    """From (cycle, seat) energies, for each gap whose distributions overlap enough to tell."""
    if len(energies) < 50:
        return []
    temperatures, counts = np.unique(seat_temperatures, return_counts=True)
    energies = energies[:: -(-len(energies) // max(_MOST_SAMPLES // counts.max(), 50))]
    labels, slopes = block_labels(len(energies), blocks), []
    for cold, hot in pairwise(temperatures.tolist()):
        seats = np.isin(seat_temperatures, (cold, hot))
        pair = energies[:, seats]
        exponents = (pair - pair.mean()).ravel() * (1 / cold - 1 / hot) / BOLTZMANN
        is_hot = np.tile(seat_temperatures[seats] == hot, len(energies)).astype(float)
        if ratio := _fit(exponents, is_hot, np.repeat(labels, seats.sum())):
            slopes.append(Slope(cold, hot, ratio))
    return slopes


def _fit(exponents: Floats, is_hot: Floats, labels: Integers) -> Estimate | None:
    design, line = np.column_stack([np.ones(len(exponents)), exponents]), np.zeros(2)
    for _ in range(50):
        chance = expit(design @ line)
        doubt = chance * (1 - chance)
        if doubt.sum() < _LEAST_OVERLAP or np.ptp(exponents) == 0:
            return None
        scores = design * (is_hot - chance)[:, None]
        inverse = np.linalg.inv(design.T @ (design * doubt[:, None]))
        step = inverse @ scores.sum(axis=0)
        line += step
        if np.abs(step).max() < 1e-6:
            pulls = np.bincount(labels, scores @ inverse[1])  # how far each block of time moves the slope
            return Estimate(float(line[1]), float(pulls.std(ddof=1) * np.sqrt(len(pulls))))
    return None
