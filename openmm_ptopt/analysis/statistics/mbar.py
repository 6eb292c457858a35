"""MBAR weights for any temperature in range, with the variants from which `jackknife` takes their errors.

MBAR's own errors assume independent samples, but replicas are correlated in time and, through swaps, with each other.
Blocks of time that span all replicas allow for both, and so do whole repeats.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp, softmax

from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.statistics.jackknife import Jackknife
from openmm_ptopt.analysis.statistics.series import block_labels
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN

# Longer runs are thinned evenly, to bound time and memory. So many samples are rarely independent anyway.
_MOST_SAMPLES, _MOST_ENTRIES = 200_000, 4_000_000
_MOST_REPEATS = 32  # more are left out in groups
_SLACK = 0.5  # K beyond the ends of the ladder, for temperatures that were rounded


@dataclass(frozen=True, eq=False)
class Weights:
    """Samples that can be weighted to any temperature."""

    energies: Floats  # (sample,), from an origin among them
    log_density: Floats  # (sample,): the log of each sample's share of the density of states
    factors: Floats  # (sample, variant): how that changes without each block or repeat; zero within it
    jackknife: Jackknife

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


def kept_cycles(cycles: Integers, seat_temperatures: Floats, blocks: int) -> Integers:
    """As many of the cycles as MBAR should be given."""
    most = min(_MOST_SAMPLES, _MOST_ENTRIES // len(np.unique(seat_temperatures))) // len(seat_temperatures)
    return cycles[:: -(-len(cycles) // max(most, 10 * blocks))]


class Mbar:
    """The free energies of temperatures, from (cycle, seat) energies. Seats go from cold to hot."""

    def __init__(
        self, cycles: Integers, energies: Floats, seat_temperatures: Floats, seat_repeats: Integers, blocks: int
    ) -> None:
        self.temperatures, self._seats = np.unique(seat_temperatures, return_counts=True)
        self._betas = 1 / (BOLTZMANN * self.temperatures)
        self.cycles, self.energies, self.blocks = cycles, energies, blocks
        self._seat_repeats = seat_repeats % _MOST_REPEATS
        self._block_of_cycle = block_labels(len(cycles), blocks)
        self.levels = np.searchsorted(self.temperatures, seat_temperatures)  # of each seat
        self.origin = float(self.energies.mean())
        self._check_overlap()
        self._free = self._solve()
        self._shifts = self._shifts_of_variants()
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
        left_out = self._left_out(cycles)
        factors = np.where(left_out, 0, 1 / (shares @ np.exp(self._shifts)))
        present = np.count_nonzero(left_out, axis=0) > 0  # a block with none of these samples would dilute the scatter
        jackknife = Jackknife(int(present[1 : 1 + self.blocks].sum()))
        return Weights(relative, -log_mixture, factors[:, [0, *np.flatnonzero(present)]], jackknife)

    def _left_out(self, cycles: Integers) -> Flags:
        """(sample, variant), for the seats of these cycles."""
        blocks = self._block_of_cycle[np.searchsorted(self.cycles, cycles, side="right") - 1]
        repeats, seats = int(self._seat_repeats.max()) + 1, len(self._seat_repeats)
        left_out = np.zeros((len(cycles), seats, 1 + self.blocks + (repeats if repeats > 1 else 0)), dtype=bool)
        left_out[np.arange(len(cycles)), :, 1 + blocks] = True
        if repeats > 1:
            left_out[:, np.arange(seats), 1 + self.blocks + self._seat_repeats] = True
        return left_out.reshape(len(cycles) * seats, -1)

    def _shares(self, relative: Floats) -> tuple[Floats, Floats]:
        """(sample, temperature): the chance that a sample came from each. Also the log of the mixture's density."""
        exponents = np.log(self._seats) + self._free - relative[:, None] * self._betas
        largest = exponents.max(axis=1, keepdims=True)
        terms = np.exp(exponents - largest)
        total = terms.sum(axis=1, keepdims=True)
        return terms / total, (largest + np.log(total)).ravel()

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

    def _shifts_of_variants(self) -> Floats:
        """(temperature, variant): one Newton step from the full solution is the solution without some samples."""
        shares, _ = self._shares(self.energies.ravel() - self.origin)
        left_out = self._left_out(self.cycles)
        curvature = np.diag(shares.sum(axis=0)) - shares.T @ shares
        shifts = np.zeros((len(self.temperatures), left_out.shape[1]))
        for variant in range(1, left_out.shape[1]):
            own = shares[left_out[:, variant]]
            excess = own.sum(axis=0) - len(own) * self._seats / self._seats.sum()
            rest = curvature - np.diag(own.sum(axis=0)) + own.T @ own
            shifts[1:, variant] = np.linalg.lstsq(rest[1:, 1:], excess[1:])[0]
        return np.clip(shifts, -50, 50)
