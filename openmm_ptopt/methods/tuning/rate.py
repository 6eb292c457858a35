"""Control of the exchange rates, for a search for the lowest energy (Schug, Herges, Verma and Wenzel)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.tuning.interface import Proposal, Round, Tuner, proportion
from openmm_ptopt.units import Quantity, kelvin, whole_number

_LEAST_GAP = 1e-6  # of the lowest temperature: a gap that never swaps must not shrink to nothing


@dataclass(kw_only=True)
class RateControl(Tuner):
    """Keeps the ladder as wide as it can be while its neighbours still swap. The run is a search, with no production.

    Args:
        min_rate: a gap that swaps less often shrinks, and takes all temperatures above it down.
        max_rate: a gap that swaps more often grows.
        step: by this share of its width.
        ceiling: the highest temperature allowed.
        search_cycles: the cycles between two adjustments.
    """

    min_rate: float = 0.005
    max_rate: float = 0.02
    step: float = 0.1
    ceiling: Quantity = 1000.0
    search_cycles: int = 100

    def __post_init__(self) -> None:
        self.min_rate = proportion(self.min_rate, "min_rate")
        self.max_rate = proportion(self.max_rate, "max_rate")
        if self.max_rate < self.min_rate:
            raise InputError(f"max_rate ({self.max_rate:g}) must not be below min_rate ({self.min_rate:g}).")
        self.step = proportion(self.step, "step")
        self.ceiling = kelvin.positive(self.ceiling, "ceiling")
        self.search_cycles = whole_number(self.search_cycles, "search_cycles", minimum=4)

    def check(self, temperatures: Floats) -> None:
        if temperatures[-1] > self.ceiling:
            raise InputError(
                f"The highest temperature ({temperatures[-1]:g} K) is above the ceiling of rate control "
                f"({self.ceiling:g} K). Raise the ceiling, or start from a lower ladder."
            )

    def tune(self, rounds: Sequence[Round]) -> Proposal:
        ladder, rates = rounds[-1].temperatures, rounds[-1].acceptance
        gaps = np.diff(ladder)
        shrinking, growing = rates < self.min_rate, rates > self.max_rate
        gaps = np.where(shrinking & (gaps > _LEAST_GAP * ladder[0]), (1 - self.step) * gaps, gaps)
        # Under the ceiling the growing gaps share the room that is left, and squeeze no others.
        growth = self.step * gaps * growing
        room = max(0.0, self.ceiling - ladder[0] - gaps.sum())
        at_ceiling = growth.sum() > room
        if at_ceiling:
            growth *= room / growth.sum()
        proposed = np.minimum(ladder[0] + np.concatenate([[0.0], np.cumsum(gaps + growth)]), self.ceiling)
        return Proposal(proposed, not (shrinking | growing).any(), {"at_ceiling": at_ceiling})
