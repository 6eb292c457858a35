"""The stages of a guided run. Each has upper rungs of its own, and all have the same lowest one."""

from collections.abc import Callable

import numpy as np

from openmm_ptopt.analysis.statistics.levels import Levels, Sampled
from openmm_ptopt.analysis.statistics.mbar import kept_cycles, solve
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.guides.ladder import NOTE
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN

LEARNING_SHARE = 0.3  # of production is left out, since a fold that was still to be found would be missing from it
_LEAST_SHARE = 0.05  # of the cycles; a shorter stage would not know its own free energies


class GuideStages:
    def __init__(self, run: RunReader) -> None:
        self.notes = [note for note in run.notes if note["kind"] == NOTE]

    def of(self, cycles: Integers) -> Integers:
        return np.searchsorted([note["cycle"] for note in self.notes], cycles, side="right")

    def without_short_ones(self, cycles: Integers) -> Integers:
        """The last unbroken stretch of stages that are long enough."""
        stages = self.of(cycles)
        kept = np.flatnonzero(np.bincount(stages)[stages] >= _LEAST_SHARE * len(cycles))
        return cycles[np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1)[-1]]

    def offsets(self, cycles: Integers, sampled: Callable[[Integers], Sampled], levels: Levels) -> Floats:
        """(stage, level): energies that give each stage the free energies of the last, so that one MBAR serves all."""
        stages, offsets = self.of(cycles), np.zeros((len(self.notes) + 1, len(levels)))
        if len(present := np.unique(stages)) > 1:
            free = np.array(
                [solve(sampled(kept_cycles(cycles[stages == each], levels, 1)), levels) for each in present]
            )
            offsets[present] = (free[-1] - free) * BOLTZMANN * levels.temperatures
        return offsets
