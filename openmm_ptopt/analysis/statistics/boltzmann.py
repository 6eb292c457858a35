"""Whether neighbouring states have the energy distributions that Boltzmann's law demands.

ln[P(E; T2) / P(E; T1)] is linear in E, with the slope 1/kT1 - 1/kT2 (Rhee and Pande's eq. 9). For any two states it is
linear in the difference of their reduced potentials, with the slope one. So the odds that a sample came from the second
are logistic in that, and a logistic regression measures the slope without any histogram.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from openmm_ptopt.analysis.statistics.levels import Levels, Sampled
from openmm_ptopt.analysis.statistics.series import Estimate, block_labels
from openmm_ptopt.arrays import Floats, Integers

_MOST_SAMPLES = 20_000  # of each level
_LEAST_OVERLAP = 20  # in samples that could have come from either level, counted as p(1 - p)
_CERTAIN = 100  # log odds beyond which a sample says no more; one that clashes in the other state may have any


class Slope(NamedTuple):
    first: int  # levels
    second: int
    ratio: Estimate  # the measured slope over the exact one


def tested_cycles(cycles: Integers, levels: Levels) -> Integers:
    return cycles[:: -(-len(cycles) // max(_MOST_SAMPLES // levels.seats.max(), 50))]


def boltzmann_slopes(sampled: Sampled, levels: Levels, pairs: Integers, blocks: int) -> list[Slope]:
    """For each pair of levels whose distributions overlap enough to tell."""
    cycles = len(sampled.energies)
    labels, slopes = block_labels(cycles, blocks), []
    for first, second in pairs.tolist():
        seats = np.isin(levels.of_seat, (first, second))
        exponents = -np.diff(levels.reduced(sampled.of_seats(seats), among=[first, second])).ravel()
        exponents = np.clip(exponents - np.median(exponents), -_CERTAIN, _CERTAIN)
        is_second = np.tile(levels.of_seat[seats] == second, cycles).astype(float)
        if ratio := _fit(exponents, is_second, np.repeat(labels, seats.sum())):
            slopes.append(Slope(first, second, ratio))
    return slopes


def _fit(exponents: Floats, is_second: Floats, labels: Integers) -> Estimate | None:
    design, line = np.column_stack([np.ones(len(exponents)), exponents]), np.zeros(2)
    for _ in range(50):
        chance = expit(design @ line)
        doubt = chance * (1 - chance)
        if doubt.sum() < _LEAST_OVERLAP or np.ptp(exponents) == 0:
            return None
        scores = design * (is_second - chance)[:, None]
        inverse = np.linalg.inv(design.T @ (design * doubt[:, None]))
        step = inverse @ scores.sum(axis=0)
        line += step
        if np.abs(step).max() < 1e-6:
            pulls = np.bincount(labels, scores @ inverse[1])  # how far each block of time moves the slope
            return Estimate(float(line[1]), float(pulls.std(ddof=1) * np.sqrt(len(pulls))))
    return None
