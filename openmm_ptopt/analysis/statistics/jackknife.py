"""Errors from leaving out one block of time after another, and one repeat after another.

Arrays of "variants" have a last axis that holds the value from all samples, then the values without each block, and
then, if there are several repeats, the values without each of them.
"""

from dataclasses import dataclass

import numpy as np

from openmm_ptopt.analysis.statistics.series import Estimate, student
from openmm_ptopt.arrays import Floats


@dataclass(frozen=True)
class Jackknife:
    blocks: int

    def estimate(self, variants: Floats) -> Estimate:
        """The larger of the two errors, each widened by Student's t so that two errors cover 95 % of the cases."""
        by_block, by_repeat = np.split(variants[..., 1:], [self.blocks], axis=-1)
        errors = [student(each.shape[-1] - 1) * _error(each) for each in (by_block, by_repeat)]
        return Estimate(variants[..., 0][()], np.fmax(*errors)[()])

    def from_blocks(self, variants: Floats) -> Estimate:
        """The bare error of the blocks, for tests that apply Student's t themselves."""
        return Estimate(variants[..., 0][()], _error(variants[..., 1 : 1 + self.blocks])[()])


def _error(partial: Floats) -> Floats:
    if partial.shape[-1] < 2:
        return np.full(partial.shape[:-1], np.nan)
    with np.errstate(invalid="ignore"):
        return np.asarray(partial.std(axis=-1) * np.sqrt(partial.shape[-1] - 1))
