"""The transitions behind an average, and the least error that so few allow.

Swaps only pass conformations around. New ones come from transitions along each continuous replica, at whatever
temperature, and N of them fix a free-energy difference to 2 kT / sqrt(N) (Rosta and Hummer 2009). Everything
here takes such paths, as (frame, replica).
"""

import numpy as np
from scipy.special import expit, logit

from openmm_ptopt.analysis.statistics.series import independent_samples, student
from openmm_ptopt.arrays import Flags, Floats

_MOST_FRAMES = 4000


def arrivals(inside: Flags, outside: Flags) -> Flags:
    """Where a replica reaches one core after it was last in the other. A visit to the ground between is no change."""
    side = inside.astype(np.int8) - outside
    rows = np.arange(len(side))[:, np.newaxis]
    last_side = np.take_along_axis(side, np.maximum.accumulate(np.where(side != 0, rows, 0), axis=0), axis=0)
    return np.abs(np.diff(last_side, axis=0, prepend=last_side[:1])) == 2


def lasting_transitions(members: Flags) -> float:
    """How many transitions of a two-state molecule would tell a population as well. Flicker adds next to none."""
    return 4 * float(members.var()) * max(_samples(members) - members.shape[1], 0.0)


def free_energy_margin(members: Flags) -> float:
    """Two errors, in kT, of the free energy of the members against the rest. Infinite if it is not known at all."""
    samples, replicas = _samples(members), members.shape[1]
    # A replica that merely relaxes from its start seems to give two samples, and more shrink the trace of that start.
    if samples <= 2 * replicas:
        return np.inf
    # One replica's brief visit does not show how long a visit can last.
    if (members != members[0]).any(axis=0).sum() < min(2, replicas):
        return np.inf
    chance = student(lasting_transitions(members) / 2) * 2 / np.sqrt(samples - replicas)
    return float(np.hypot(chance, replicas / (samples - 2 * replicas)) / members.std())


def least_error(population: Floats, margin: float) -> Floats:
    """Half the longer side of the interval that a margin of its free energy spans."""
    if margin == np.inf:
        return widest_error(population)
    odds = logit(np.clip(population, 1e-300, 1 - 1e-16))
    return np.maximum(expit(odds + margin) - population, population - expit(odds - margin)) / 2


def widest_error(population: Floats) -> Floats:
    """Two of these reach both 0 and 1."""
    return np.maximum(population, 1 - population) / 2


def _samples(members: Flags) -> float:
    return independent_samples(members[:: -(-len(members) // _MOST_FRAMES)]) if members.any() != members.all() else 0.0
