"""MBAR weights for any temperature in range, with errors from leaving out one block of time after another.

MBAR's own errors assume independent samples, but replicas are correlated in time and, through swaps, with each other.
Blocks that span all replicas allow for both. Arrays of "variants" have a last axis that holds the value from all
blocks and then the values without each one, as `series.jackknife` takes them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp, softmax

from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.series import block_labels
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN

# Longer runs are thinned evenly, to bound time and memory. So many samples are rarely independent anyway.
_MOST_SAMPLES, _MOST_ENTRIES = 200_000, 4_000_000
_SLACK = 0.5  # K beyond the ends of the ladder, for temperatures that were rounded


@dataclass(frozen=True, eq=False)
class Weights:
    """Samples that can be weighted to any temperature."""

    energies: Floats  # (sample,), from an origin among them
    log_density: Floats  # (sample,): the log of each sample's share of the density of states
    factors: Floats  # (sample, variant): how that changes without each block; zero within the block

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

    def log_partition(self, temperatures: Floats) -> Floats:
        """(temperature, variant), each variant up to a constant."""
        exponents = (self.log_density - self.energies / (BOLTZMANN * temperature) for temperature in temperatures)
        with np.errstate(divide="ignore"):
            return np.array([logsumexp(each) + np.log(softmax(each) @ self.factors) for each in exponents])


class Mbar:
    """The free energies of a run's unscaled states, from its equilibrated cycles."""

    def __init__(self, samples: RunSamples) -> None:
        samples.require_ensemble()
        self.temperatures, self._seats = np.unique(samples.seat_temperatures, return_counts=True)
        self._betas = 1 / (BOLTZMANN * self.temperatures)
        self.blocks = samples.blocks
        most = min(_MOST_SAMPLES, _MOST_ENTRIES // len(self.temperatures)) // self._seats.sum()
        stride = -(-len(samples.equilibrated) // max(most, 10 * self.blocks))
        self.cycles = samples.equilibrated[::stride]
        self.energies = samples.seat_energies(self.cycles)  # (cycle, seat)
        self.labels = block_labels(len(self.cycles), self.blocks)
        self.levels = np.searchsorted(self.temperatures, samples.seat_temperatures)  # of each seat
        self.origin = float(self.energies.mean())
        self._check_overlap()
        self._free = self._solve()
        self._shifts = self._shifts_without_blocks()
        self.weights = self.weigh(self.energies, self.cycles)

    def check_range(self, temperatures: Floats) -> Floats:
        lowest, highest = self.temperatures[[0, -1]]
        for temperature in temperatures[(temperatures < lowest - _SLACK) | (temperatures > highest + _SLACK)]:
            span = f"{lowest:.1f} K only" if lowest == highest else f"{lowest:.1f} to {highest:.1f} K"
            raise InputError(f"{temperature:g} K is out of range: the unscaled states cover {span}. Stay within that.")
        return temperatures

    def weigh(self, energies: Floats, cycles: Integers) -> Weights:
        """Weights for the (cycle, seat) energies of any equilibrated cycles, such as those that have a frame."""
        relative = energies.ravel() - self.origin
        shares, log_mixture = self._shares(relative)
        factors = 1 / (shares @ np.exp(self._shifts))
        labels = np.repeat(self.labels[np.searchsorted(self.cycles, cycles, side="right") - 1], energies.shape[1])
        factors[np.arange(len(relative)), 1 + labels] = 0
        present = np.unique(labels)  # a block with none of these samples would only dilute the scatter
        return Weights(relative, -log_mixture, factors[:, [0, *(1 + present)]])

    def _shares(self, relative: Floats) -> tuple[Floats, Floats]:
        """(sample, temperature): the chance that a sample came from each. Also the log of the mixture's density."""
        exponents = np.log(self._seats) + self._free - relative[:, None] * self._betas
        log_mixture = logsumexp(exponents, axis=1)
        return np.exp(exponents - log_mixture[:, None]), log_mixture

    def _check_overlap(self) -> None:
        highest = np.maximum.accumulate(self.energies.max(axis=0))[:-1]
        lowest = np.minimum.accumulate(self.energies.min(axis=0)[::-1])[-2::-1]
        for seat in np.flatnonzero((highest < lowest) & (np.diff(self.levels) > 0)):
            cold, hot = self.temperatures[self.levels[seat : seat + 2]]
            raise InputError(
                f"The energies at {cold:.0f} K and at {hot:.0f} K do not overlap, so MBAR cannot join them. "
                "Run for longer, or with more temperatures between these two."
            )

    def _solve(self) -> Floats:
        relative = self.energies - self.origin
        means = np.bincount(self.levels, relative.mean(axis=0)) / self._seats
        guess = np.concatenate([[0], np.cumsum(np.diff(self._betas) * (means[1:] + means[:-1]) / 2)])
        if len(guess) == 1:
            return guess
        with silenced_libraries():
            from pymbar import MBAR

            reduced = np.outer(self._betas, relative.T.ravel())
            solver = ({"method": "adaptive", "tol": 1e-8, "options": {"min_sc_iter": 0}},)
            # Without a seed, pymbar would reseed NumPy's global generator.
            options = {"initial_f_k": guess, "solver_protocol": solver, "maximum_iterations": 100, "rseed": 0}
            return np.asarray(MBAR(reduced, self._seats * len(relative), **options).f_k)

    def _shifts_without_blocks(self) -> Floats:
        """(temperature, variant): one Newton step from the full solution is the solution without a block."""
        shares, _ = self._shares(self.energies.ravel() - self.origin)
        labels = np.repeat(self.labels, self.energies.shape[1])
        curvature = np.diag(shares.sum(axis=0)) - shares.T @ shares
        shifts = np.zeros((len(self.temperatures), 1 + self.blocks))
        for block in range(self.blocks):
            own = shares[labels == block]
            excess = own.sum(axis=0) - self._seats * np.count_nonzero(self.labels == block)
            rest = curvature - np.diag(own.sum(axis=0)) + own.T @ own
            shifts[1:, 1 + block] = np.linalg.lstsq(rest[1:, 1:], excess[1:])[0]
        return np.clip(shifts, -50, 50)
