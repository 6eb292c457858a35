"""Samples with their MBAR weights, and the variants from which `jackknife` takes the errors of what they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp, softmax

from openmm_ptopt.analysis.statistics.jackknife import Jackknife
from openmm_ptopt.analysis.statistics.transitions import least_error
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.units import BAR, BOLTZMANN


@dataclass(frozen=True, eq=False)
class Weights:
    """Samples that can be weighted to any temperature. For another Hamiltonian, replace `potential` or `pressure`."""

    potential: Floats  # (sample,): the energy under the Hamiltonian that they are weighted to
    volumes: Floats | None
    pressure: float | None
    origin: float  # an energy among those of the samples
    log_density: Floats  # (sample,): the log of each sample's share of the density of states
    factors: Floats  # (sample, variant): how that changes without each block or repeat; zero within it
    jackknife: Jackknife
    folds: Sequence[tuple[Flags, Flags, float]] = ()  # the samples known to be inside each and outside, and its margin
    caution: float = 1.0  # a factor on the errors

    @cached_property
    def energies(self) -> Floats:
        """(sample,), from the origin, and with pV at constant pressure."""
        relative = self.potential - self.origin
        return relative if self.volumes is None or not self.pressure else relative + BAR * self.pressure * self.volumes

    def at(self, temperature: float) -> Floats:
        return softmax(self.log_density - self.energies / (BOLTZMANN * temperature))

    def averages(self, values: Floats, temperatures: Floats) -> Floats:
        """(temperature, column, variant) for values of shape (sample, column)."""
        rows = np.vstack([np.ones(len(values)), values.T])
        sums = np.array([(rows * self.at(temperature)) @ self.factors for temperature in temperatures])
        with np.errstate(invalid="ignore"):
            return sums[:, 1:] / sums[:, :1]

    def histogram(self, bins: Integers, count: int, temperature: float) -> Floats:
        """(bin, variant): probabilities. A sample in bin -1 lies outside, and counts in the total only."""
        entries = self.at(temperature), (bins + 1, np.arange(len(bins)))
        sums = csr_array(entries, shape=(count + 1, len(bins))) @ self.factors
        with np.errstate(invalid="ignore"):
            return sums[1:] / sums.sum(axis=0)

    def widened(self, error: Floats, sums: Callable[[Floats], Floats], temperature: float) -> Floats:
        """An average is no surer than the population of a fold in which it differs, however fast it fluctuates.

        `error` is the jackknife's, and `sums` adds up the values with the weights that it is given.
        """
        weights = self.at(temperature)
        for members, others, margin in self.folds:
            inside, outside = weights @ members, weights @ others
            if inside and outside:
                difference = sums(weights * members) / inside - sums(weights * others) / outside
                error = np.fmax(error, np.abs(difference) * least_error(inside / (inside + outside), margin))
        return self.caution * error

    def log_partition(self, temperatures: Floats) -> Floats:
        """(temperature, variant), each variant up to a constant."""
        exponents = (self.log_density - self.energies / (BOLTZMANN * temperature) for temperature in temperatures)
        with np.errstate(divide="ignore"):
            return np.array([logsumexp(each) + np.log(softmax(each) @ self.factors) for each in exponents])
