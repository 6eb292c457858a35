"""MBAR over states that differ in temperature, parameters or pressure.

MBAR's own errors assume independent samples, but replicas are correlated in time and, through swaps, with each other.
Blocks of time that span all replicas allow for both, and so do whole repeats.
"""

import numpy as np

from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.statistics.jackknife import Jackknife
from openmm_ptopt.analysis.statistics.levels import CLASH, Levels, Sampled
from openmm_ptopt.analysis.statistics.series import Estimate, block_labels
from openmm_ptopt.analysis.statistics.weights import Weights
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN

# Longer runs are thinned evenly, to bound time and memory. So many samples are rarely independent anyway.
_MOST_SAMPLES, _MOST_ENTRIES = 200_000, 4_000_000
_MOST_REPEATS = 32  # more are left out in groups
_SLACK = 0.5  # K beyond the ends of the ladder, for temperatures that were rounded
_GUESSING_CYCLES = 200


def kept_cycles(cycles: Integers, levels: Levels, blocks: int) -> Integers:
    """As many of the cycles as MBAR should be given."""
    most = min(_MOST_SAMPLES, _MOST_ENTRIES // len(levels)) // len(levels.of_seat)
    return cycles[:: -(-len(cycles) // max(most, 10 * blocks))]


class Mbar:
    """The free energies of the levels, from what their seats sampled in some cycles."""

    def __init__(self, cycles: Integers, sampled: Sampled, levels: Levels, seat_repeats: Integers, blocks: int) -> None:
        self.cycles, self.sampled, self.levels, self.blocks = cycles, sampled, levels, blocks
        # Those at which the Hamiltonian that averages are for was sampled.
        self.temperatures = np.unique(levels.temperatures if levels.home is None else levels.temperatures[levels.home])
        self._seats, self._seat_repeats = levels.seats, seat_repeats % _MOST_REPEATS
        self._block_of_cycle = block_labels(len(cycles), blocks)
        self.origin = float(sampled.energies.mean())
        self._free = solve(sampled, levels, self.origin)
        self._shifts = self._shifts_of_variants()
        self.weights = self.weigh(sampled, cycles)

    def check_range(self, temperatures: Floats) -> Floats:
        lowest, highest = self.levels.temperatures.min(), self.levels.temperatures.max()
        for temperature in temperatures[(temperatures < lowest - _SLACK) | (temperatures > highest + _SLACK)]:
            span = f"{lowest:.1f} K only" if lowest == highest else f"{lowest:.1f} to {highest:.1f} K"
            raise InputError(f"{temperature:g} K is out of range: the unscaled states cover {span}. Stay within that.")
        return temperatures

    def weigh(self, sampled: Sampled, cycles: Integers) -> Weights:
        """Weights for the samples of any equilibrated cycles, such as those that have a frame."""
        shares, log_mixture = self._shares(sampled)
        left_out = self._left_out(cycles)
        factors = np.where(left_out, 0, 1 / (shares @ np.exp(self._shifts)))
        present = np.count_nonzero(left_out, axis=0) > 0  # a block with none of these samples would dilute the scatter
        (potential, shifts, volumes), pressures = sampled, self.levels.pressures
        return Weights(
            (potential if shifts is None or self.levels.home is None else potential + shifts[..., 0]).ravel(),
            None if volumes is None else volumes.ravel(),
            None if pressures is None else float(pressures[0]),
            self.origin,
            -log_mixture,
            factors[:, [0, *np.flatnonzero(present)]],
            Jackknife(int(present[1 : 1 + self.blocks].sum())),
        )

    def free_energies(self) -> Estimate:
        """Of each level, in kT and less that of the first."""
        variants = (self._free + self.origin / (BOLTZMANN * self.levels.temperatures))[:, np.newaxis] + self._shifts
        return Jackknife(self.blocks).estimate(variants - variants[0])

    def overlaps(self, pairs: Integers) -> Floats:
        """For each pair of levels, the integral of the smaller of their two distributions."""
        shares, _ = self._shares(self.sampled)
        weights = shares / shares.sum(axis=0)
        return np.array([weights[:, pair].min(axis=1).sum() for pair in pairs])

    def _left_out(self, cycles: Integers) -> Flags:
        """(sample, variant), for the seats of these cycles."""
        blocks = self._block_of_cycle[np.searchsorted(self.cycles, cycles, side="right") - 1]
        repeats, seats = int(self._seat_repeats.max()) + 1, len(self._seat_repeats)
        left_out = np.zeros((len(cycles), seats, 1 + self.blocks + (repeats if repeats > 1 else 0)), dtype=bool)
        left_out[np.arange(len(cycles)), :, 1 + blocks] = True
        if repeats > 1:
            left_out[:, np.arange(seats), 1 + self.blocks + self._seat_repeats] = True
        return left_out.reshape(len(cycles) * seats, -1)

    def _shares(self, sampled: Sampled) -> tuple[Floats, Floats]:
        """(sample, level): the chance that a sample came from each. Also the log of the mixture's density."""
        reduced = self.levels.reduced(sampled, self.origin).reshape(-1, len(self.levels))
        exponents = np.log(self._seats) + self._free - reduced
        largest = exponents.max(axis=1, keepdims=True)
        terms = np.exp(exponents - largest)
        total = terms.sum(axis=1, keepdims=True)
        return terms / total, (largest + np.log(total)).ravel()

    def _shifts_of_variants(self) -> Floats:
        """(level, variant): one Newton step from the full solution is the solution without some samples."""
        shares, _ = self._shares(self.sampled)
        left_out = self._left_out(self.cycles)
        curvature = np.diag(shares.sum(axis=0)) - shares.T @ shares
        shifts = np.zeros((len(self.levels), left_out.shape[1]))
        for variant in range(1, left_out.shape[1]):
            own = shares[left_out[:, variant]]
            excess = own.sum(axis=0) - len(own) * self._seats / self._seats.sum()
            rest = curvature - np.diag(own.sum(axis=0)) + own.T @ own
            shifts[1:, variant] = np.linalg.lstsq(rest[1:, 1:], excess[1:])[0]
        return np.clip(shifts, -50, 50)


def solve(sampled: Sampled, levels: Levels, origin: float = 0.0) -> Floats:
    """The free energy of each level in its kT and less that of the first, with energies measured from `origin`."""
    if len(levels) == 1:
        return np.zeros(1)
    reduced = levels.reduced(sampled, origin)
    guess = _guess(reduced, levels)
    with silenced_libraries():
        from pymbar import MBAR

        solver = ({"method": "adaptive", "tol": 1e-8, "options": {"min_sc_iter": 0}},)
        # Without a seed, pymbar would reseed NumPy's global generator.
        options = {"initial_f_k": guess, "solver_protocol": solver, "maximum_iterations": 100, "rseed": 0}
        return np.asarray(MBAR(reduced.T.reshape(len(guess), -1), levels.seats * len(reduced), **options).f_k)


def _guess(reduced: Floats, levels: Levels) -> Floats:
    """Free energies from the typical work between the levels that lie closest. All must be joined by overlaps."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    works = reduced - reduced[:, np.arange(len(levels.of_seat)), levels.of_seat, np.newaxis]
    ceilings = np.median(works[:: -(-len(works) // _GUESSING_CYCLES)], axis=0) + CLASH
    least, typical = np.full((len(levels),) * 2, np.inf), np.zeros((len(levels),) * 2)
    np.minimum.at(least, levels.of_seat, works.min(axis=0))
    np.add.at(typical, levels.of_seat, np.minimum(works, ceilings).mean(axis=0))
    typical /= levels.seats[:, np.newaxis]
    overlapping = least + least.T <= 1e-9
    tree = minimum_spanning_tree(np.where(overlapping, 1 + np.abs(typical + typical.T), 0))
    joined, parents = breadth_first_order(tree, 0, directed=False)
    for apart in np.setdiff1d(np.arange(len(levels)), joined):
        nearest = joined[(least + least.T)[apart, joined].argmin()]
        kind = "temperatures" if levels.names[0].endswith(" K") else "states"
        raise InputError(
            f"The energies at {levels.names[nearest]} and at {levels.names[apart]} do not overlap, so MBAR cannot join "
            f"them. Run for longer, or with more {kind} between these two."
        )
    guess = np.zeros(len(levels))
    for level, parent in zip(joined[1:], parents[joined[1:]], strict=True):
        guess[level] = guess[parent] + (typical[parent, level] - typical[level, parent]) / 2
    return guess
