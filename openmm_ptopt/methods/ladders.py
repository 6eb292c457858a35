"""Temperature ladders: making them and checking them."""

import math
from itertools import pairwise

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, each_kelvin, kelvin, whole_number

MAX_REPLICAS = 100_000


def geometric(lowest: Quantity, highest: Quantity, count: int) -> Floats:
    """`count` temperatures in a constant ratio, which gives even acceptance where the heat capacity is constant."""
    low, high = _ends(lowest, highest)
    check_replica_count(whole_number(count, "The number of temperatures", minimum=2))
    return np.geomspace(low, high, count)


def suggested_count(lowest: Quantity, highest: Quantity, degrees_of_freedom: int) -> int:
    """The number of temperatures at which a molecule of this size accepts about a third of its swaps."""
    low, high = _ends(lowest, highest)
    # With a configurational heat capacity C, in units of kB, a gap accepts erfc(sqrt(C) * ln(T2/T1) / 2).
    # Peptides in implicit solvent have a C of about 0.55 for each degree of freedom.
    gap = 1.4 / math.sqrt(0.55 * max(degrees_of_freedom, 1))
    return max(2, 1 + math.ceil(math.log(high / low) / gap))


def checked_ladder(temperatures: Quantity) -> Floats:
    """The user's temperatures in K, which must strictly increase."""
    ladder = each_kelvin(temperatures, "temperatures")
    if not ladder:
        raise InputError("The list of temperatures is empty. Give at least one, such as [280, 300, 330].")
    check_replica_count(len(ladder))
    for lower, upper in pairwise(ladder):
        if upper < lower:
            raise InputError(f"Temperatures must increase, but {upper:g} K follows {lower:g} K. Put them in order.")
        if upper == lower:
            raise InputError(f"The temperature {lower:g} K is repeated. For several replicas at each, use multiplex.")
    return np.array(ladder)


def check_replica_count(count: int) -> None:
    if count > MAX_REPLICAS:
        raise InputError(f"{count:,} replicas are over the limit of {MAX_REPLICAS:,}. Ask for fewer.")


def _ends(lowest: Quantity, highest: Quantity) -> tuple[float, float]:
    low, high = kelvin.positive(lowest, "The lowest temperature"), kelvin.positive(highest, "The highest temperature")
    if high <= low:
        raise InputError(f"The highest temperature ({high:g} K) must be above the lowest ({low:g} K).")
    return low, high
