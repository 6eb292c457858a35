"""Three models with rare transitions and exact populations, and what our errors and our verdict make of their runs.

Each is one particle, whose x tells its basin. The ladders of many runs move at once, as arrays, and each run is then
written as a run directory. Every replica starts outside the basin at x = 1, whose population is asked for.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from openmm_ptopt.analysis import observables
from openmm_ptopt.analysis.statistics.transitions import arrivals
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.precision import assess
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.sampler import stopping
from openmm_ptopt.units import BOLTZMANN
from support.systems import particles_in
from support.written_runs import analysis_of, plain_samples, write_arrays

LADDER = np.geomspace(300, 450, 4)
CYCLES_PER_FRAME = 5


@dataclass(frozen=True)
class Jumps:
    """Basins at x = 1, 0 and -1 nm, with jumps to and from the middle one, and 20 fast degrees of freedom."""

    populations: tuple  # at the lowest temperature
    energies: tuple  # kJ/mol
    rates: tuple  # attempts in a cycle, between the middle basin and each of the other two
    slowest: float  # the x of the basin whose transitions measure the length of a run

    @property
    def exact(self):
        return self.populations[0]

    def moving(self, count, random):
        basin, energies, rates = np.ones(count, dtype=int), np.array(self.energies), np.insert(self.rates, 1, 0)
        entropies = np.log(np.maximum(self.populations, 1e-99)) + energies / (BOLTZMANN * LADDER[0])

        def segment(temperatures):
            side = np.where(basin == 1, 2 * random.integers(2, size=count), basin)
            other = np.where(basin == 1, side, 1)
            gain = (
                entropies[other] - entropies[basin] - (energies[other] - energies[basin]) / (BOLTZMANN * temperatures)
            )
            chance = rates[side] * np.where(basin == 1, 2, 1) * np.exp(np.minimum(gain, 0))
            np.copyto(basin, other, where=random.random(count) < chance)
            return energies[basin] + random.gamma(10, BOLTZMANN * temperatures), 1.0 - basin

        return segment


@dataclass(frozen=True)
class DoubleWell:
    """A mass of 12 amu under Langevin dynamics (BAOAB), for 1 ps a cycle, with a barrier of about 5 kT."""

    barrier: float = 13.0
    slowest = 1.0

    @property
    def exact(self):
        x = np.linspace(-2, 2, 40_001)
        return float(softmax(-self._energy(x) / (BOLTZMANN * LADDER[0])) @ (x > 0.5))

    def moving(self, count, random):
        x, step, decay = np.full(count, -1.0), 0.1, np.exp(-0.2)

        def segment(temperatures):
            speed = np.sqrt(BOLTZMANN * temperatures / 12)
            velocity = speed * random.normal(size=count)
            for number in range(10):
                velocity += (step if number else step / 2) * (1 - 4 * self.barrier * x * (x**2 - 1)) / 12
                bathed = decay * velocity + np.sqrt(1 - decay**2) * speed * random.normal(size=count)
                x[:], velocity = x + step * (velocity + bathed) / 2, bathed
            return self._energy(x) + random.gamma(10, BOLTZMANN * temperatures), x

        return segment

    def _energy(self, x):
        return self.barrier * (x**2 - 1) ** 2 - x


MODELS = {
    "two states": Jumps((0.7, 0.3, 0.0), (-20.0, 0.0, 0.0), (0.02, 0.0), slowest=1.0),
    "three with a trap": Jumps((0.45, 0.25, 0.3), (-15.0, 0.0, -25.0), (0.15, 0.03), slowest=-1.0),
    "double well": DoubleWell(),
}


class Outcome(NamedTuple):
    errors_off: float
    error: float
    converged: bool
    cycles: int


def simulate(model, ladders, cycles, random):
    """Energies, states, swap probabilities and frames, each as (cycle, ladder, replica or gap)."""
    rungs, rows = len(LADDER), np.arange(ladders)[:, None]
    segment, seats = model.moving(ladders * rungs, random), np.tile(np.arange(rungs), (ladders, 1))
    energies, states = np.empty((cycles, ladders, rungs)), np.empty((cycles, ladders, rungs), dtype=np.int8)
    swaps, frames = np.full((cycles, ladders, rungs - 1), np.nan), []
    for cycle in range(cycles):
        states[cycle, rows, seats] = np.arange(rungs)
        energy, x = segment(LADDER[states[cycle]].ravel())
        energies[cycle] = energy = energy.reshape(ladders, rungs)
        if cycle % CYCLES_PER_FRAME == 0:
            frames.append(x.reshape(ladders, rungs).astype(np.float32))
        gaps = slice(cycle % 2, rungs - 1, 2)
        lower, upper = seats[:, gaps], seats[:, cycle % 2 + 1 :: 2]
        exponent = np.diff(-1 / (BOLTZMANN * LADDER))[gaps] * (energy[rows, lower] - energy[rows, upper])
        swaps[cycle, :, gaps] = np.exp(np.minimum(exponent, 0))
        swapped = random.random(exponent.shape) < swaps[cycle, :, gaps]
        lower[:], upper[:] = np.where(swapped, upper, lower), np.where(swapped, lower, upper)
    return energies, states, swaps, np.array(frames)


@cache
def transitions_in_a_cycle(model):
    """Of one ladder in equilibrium, from a run that is used for nothing else."""
    distance = np.abs(simulate(model, 100, 1500, np.random.default_rng(0))[-1][100:] - model.slowest)
    distance = distance.reshape(len(distance), -1)
    return arrivals(distance < 0.3, distance > 0.95).sum() / (100 * 1000)


def cycles_for(model, repeats, transitions):
    return round(transitions / (repeats * transitions_in_a_cycle(model)))


def write_runs(folder, model, repeats, cycles, count, seed):
    """So many independent runs."""
    random, particle = np.random.default_rng(seed), particles_in("x^2", 1)
    energies, states, swaps, xs = simulate(model, count * repeats, cycles, random)
    for run in range(count):
        own = slice(run * repeats, (run + 1) * repeats)
        flat = (each[:, own].reshape(cycles, -1) for each in (energies, states))
        frames = random.normal(0, 0.03, (len(xs), repeats * len(LADDER), 1, 3))
        frames[..., 0, 0] = xs[:, own].reshape(len(xs), -1) + isinstance(model, Jumps) * frames[..., 0, 0]
        samples = plain_samples(LADDER, *flat, swaps[:, own].mean(axis=1))
        yield write_arrays(folder / str(run), particle, samples, frames, CYCLES_PER_FRAME, repeats=repeats)


def after(directory, model, cycles):
    analysis = analysis_of(directory, cycles)
    return _outcome(analysis, model, judge(analysis).converged)


def at_target(directory, model, target, most_cycles):
    """Where the rule for stopping ends the run. Its decisions depend on the samples alone, so it can be replayed."""
    cycles = 0
    while (cycles := stopping.next_look(cycles + 1)) <= most_cycles:
        analysis = analysis_of(directory, cycles)
        snapshot = Snapshot(cycles, [], None, target_error=target, assessment=assess(analysis))
        if stopping.has_decided(snapshot):
            return _outcome(analysis, model, stopping.has_succeeded(snapshot))
    return _outcome(analysis, model, converged=False)


def _outcome(analysis, model, converged):
    if analysis.why_no_thermodynamics or len(analysis.measured_cycles) == 0:
        return Outcome(np.nan, np.nan, converged, analysis.samples.cycles)
    value, error = observables.average(analysis, lambda frames: frames.xyz[:, 0, 0] > 0.5, LADDER[0])
    return Outcome(float(abs(value - model.exact) / error), float(error), converged, analysis.samples.cycles)
