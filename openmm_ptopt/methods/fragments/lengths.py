"""Fragment lengths: checking them, and Suzuki's rule for adapting a short and a long one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np

from openmm_ptopt.arrays import Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.units import whole_number


def checked_lengths(lengths: int | Iterable[int]) -> tuple[int, ...]:
    """One length, or several that strictly increase."""
    given = lengths if isinstance(lengths, Iterable) and not isinstance(lengths, str) else [lengths]
    checked = tuple(whole_number(length, "A fragment length") for length in given)
    if not checked:
        raise InputError("The list of fragment lengths is empty. Give at least one, such as [2, 6].")
    for shorter, longer in pairwise(checked):
        if longer <= shorter:
            raise InputError(
                f"Fragment lengths must increase, but {longer} follows {shorter}. Give each once, in order."
            )
    return checked


@dataclass(frozen=True)
class LengthRule:
    """Moves the lengths towards that of the group which more often lowers the run's lowest energy."""

    ratio: float = 2.0  # the paper's c
    step: int = 1  # the paper's dL
    period: int = 4  # in draws of the fragments

    def __post_init__(self) -> None:
        if not isinstance(self.ratio, Real) or not 1 < float(self.ratio) < math.inf:
            raise InputError(f"adapt_ratio must be a number above 1, but it is {self.ratio!r}.")
        object.__setattr__(self, "ratio", float(self.ratio))
        object.__setattr__(self, "step", whole_number(self.step, "adapt_step"))
        object.__setattr__(self, "period", whole_number(self.period, "adapt_period"))

    def adapted(self, lengths: Sequence[int], records: Sequence[int], longest: int) -> list[int]:
        """The next short and long length, from each group's count of records. 1 <= short < long <= `longest` holds."""
        (short, long), (by_short, by_long) = lengths, records
        if by_long > self.ratio * by_short:
            return [min(short + self.step, long - 1), long]
        if by_short > self.ratio * by_long:
            return [short, max(long - self.step, short + 1)]
        return [max(short - self.step, 1), min(long + self.step, longest)]


def count_records(samples: Samples, groups: Integers, count: int, lowest: float | None) -> tuple[list[int], float]:
    """How often each group lowered the lowest unscaled energy, and where that ends. A cycle has one record at most.

    `groups` tells for each (cycle, replica) which of so many it belongs to.
    """
    best = samples.potential_energy.argmin(axis=1)
    cycles = np.arange(len(samples))
    running = np.minimum.accumulate([math.inf if lowest is None else lowest, *samples.potential_energy[cycles, best]])
    return np.bincount(groups[cycles, best][running[1:] < running[:-1]], minlength=count).tolist(), float(running[-1])


def lengths_note(cycle: int, lengths: Sequence[int], records: list[int] | None) -> Json:
    return {"kind": "lengths", "cycle": cycle, "lengths": list(lengths), "records": records}
