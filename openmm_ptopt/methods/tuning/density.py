"""The density of states, from the energies of any number of rounds, and what follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.multihistogram import log_mixture
from openmm_ptopt.methods.tuning.interface import Round
from openmm_ptopt.units import BOLTZMANN

_BINS = 600  # of equal width, and as many of equal count: so fine that the estimate is that of binless MBAR


@dataclass(frozen=True, eq=False)
class DensityOfStates:
    energies: Floats  # kJ/mol above the lowest
    log_counts: Floats  # the logarithm of the number of states at each, up to a constant
    origin: float  # the lowest energy

    @classmethod
    def of(cls, rounds: Sequence[Round]) -> Self:
        """The multihistogram estimate, with each replica of each round weighted by its own autocorrelation time."""
        temperature = np.concatenate([each.temperatures[each.rung].ravel() for each in rounds])
        energy = np.concatenate([each.energy.ravel() for each in rounds])
        *earlier, last = (inefficiencies(each.energy, each.rung) for each in rounds)
        # A short round cannot show a long memory, and the early ones are also the furthest from equilibrium.
        memories = [*(np.maximum(memory, np.median(last)) for memory in earlier), last]
        weights = [np.tile(1 / memory, len(each.energy)) for each, memory in zip(rounds, memories, strict=True)]
        return cls.from_samples(energy, temperature, np.concatenate(weights))

    @classmethod
    def from_samples(cls, energy: Floats, temperature: Floats, weight: Floats) -> Self:
        origin = float(energy.min())
        energy = energy - origin
        edges = np.union1d(np.linspace(0, energy.max(), _BINS), np.quantile(energy, np.linspace(0, 1, _BINS)))
        _, histogram, energies = _grouped(np.searchsorted(edges, energy), energy, weight)
        betas, sizes, means = _grouped(1 / (BOLTZMANN * temperature), energy, weight)
        # Thermodynamic integration is close to the answer, and stands in for it where histograms do not meet.
        guess = np.concatenate([[0.0], np.cumsum(np.diff(betas) * (means[1:] + means[:-1]) / 2)])
        exponents = (np.log(sizes) + guess)[:, np.newaxis] - np.outer(betas, energies)
        return cls(energies, np.log(histogram) - log_mixture(exponents, sizes, histogram), origin)

    def log_partition(self, temperature: float) -> float:
        """ln Z, with energies counted from `origin`."""
        return float(np.logaddexp.reduce(self.log_counts - self.energies / (BOLTZMANN * temperature)))

    def distribution(self, temperature: float) -> Floats:
        """The probability of each of `energies`."""
        exponents = self.log_counts - self.energies / (BOLTZMANN * temperature)
        weights = np.exp(exponents - exponents.max())
        return weights / weights.sum()

    def heat_capacity(self, temperatures: Floats) -> Floats:
        """The configurational Cv, in kJ/(mol K)."""
        variances = [np.cov(self.energies, aweights=self.distribution(each), ddof=0) for each in temperatures]
        return np.array(variances) / (BOLTZMANN * temperatures**2)

    def overlap(self, first: float, second: float) -> float:
        """The integral of the smaller of the two temperatures' energy distributions."""
        return float(np.minimum(self.distribution(first), self.distribution(second)).sum())

    def overlaps(self, ladder: Floats) -> Floats:
        return np.array(list(map(self.overlap, ladder[:-1], ladder[1:])))

    def ladder_with_overlap(self, lowest: float, highest: float, overlap: float) -> Floats:
        """The shortest ladder between the two ends whose neighbours all overlap equally, and by at least `overlap`."""
        count, rung = 1, lowest
        while rung < highest:
            count, rung = count + 1, self._next_rung(rung, highest, overlap)
        return self.ladder_with_count(lowest, highest, count)

    def ladder_with_count(self, lowest: float, highest: float, count: int) -> Floats:
        """The ladder of `count` temperatures whose neighbours all overlap equally."""
        from scipy.optimize import brentq

        def climb(overlap: float) -> list[float]:
            rungs = [lowest]
            for _ in range(count - 2):
                rungs.append(self._next_rung(rungs[-1], highest, overlap))
            return [*rungs, highest]

        def surplus(overlap: float) -> float:
            return self.overlap(*climb(overlap)[-2:]) - overlap

        if surplus(1 - 1e-6) >= 0:  # the energy does not depend on the temperature
            return np.geomspace(lowest, highest, count)
        return np.array(climb(brentq(surplus, 0, 1 - 1e-6, xtol=1e-7)))

    def _next_rung(self, rung: float, highest: float, overlap: float) -> float:
        from scipy.optimize import brentq

        if self.overlap(rung, highest) >= overlap:
            return highest
        return float(brentq(lambda above: self.overlap(rung, above) - overlap, rung, highest, rtol=1e-9))


def inefficiencies(energy: Floats, rung: Integers) -> Floats:
    """For each replica, the number of its samples that are worth one independent sample: 1 + 2 tau."""
    # Measured from the mean of each rung, so that the walk in temperature does not count as memory.
    visits = np.maximum(np.bincount(rung.ravel()), 1)
    residual = energy - (np.bincount(rung.ravel(), energy.ravel()) / visits)[rung]
    spread = np.sqrt(np.bincount(rung.ravel(), residual.ravel() ** 2) / visits)[rung]
    residual = np.divide(residual, spread, out=np.zeros_like(residual), where=spread > 0)
    power = np.abs(np.fft.rfft(residual, 2 * len(residual), axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[: len(residual)]
    before_first_zero = np.logical_and.accumulate(covariance > 0, axis=0)
    return 1 + 2 * (covariance * before_first_zero)[1:].sum(axis=0) / np.maximum(covariance[0], 1e-300)


def _grouped(keys: Floats | Integers, energy: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct keys in order, and the total weight and the mean energy of each."""
    distinct, group = np.unique(keys, return_inverse=True)
    totals = np.bincount(group, weight)
    return distinct.astype(float), totals.astype(float), np.bincount(group, weight * energy) / totals
