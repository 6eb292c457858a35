"""Whole runs against exact answers. Swaps are frequent and friction is low, so that the thermostat cannot hide a
fault in the exchanges, and each test is also run on code that is broken on purpose."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import openmm_ptopt as pt
from openmm_ptopt.methods import swaps
from openmm_ptopt.sampler import cycle
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.statistics import by_state, deviation
from support.systems import LADDER, particles_in, start

ALLOWED = 4.5  # standard errors
KT = BOLTZMANN * np.array(LADDER)


@pytest.fixture(params=["wrong sign", "no rescaling"])
def broken(request, monkeypatch):
    if request.param == "no rescaling":
        monkeypatch.setattr(cycle, "rescaled", lambda velocities, old, new: velocities)
        return
    right = swaps.swap_probability
    monkeypatch.setattr(swaps, "swap_probability", lambda cost: right(-cost))


def energies_by_state(directory, exchange, cycles):
    with exchange:
        exchange.run(cycles * RunReader(directory).settings.cycle_time)
    samples = RunReader(directory).samples(start=cycles // 10)
    return by_state(samples.potential_energy, samples.state, len(LADDER))[..., 0]


def oscillator_deviations(directory, cycles):
    """24 harmonic degrees of freedom have a mean energy of 12 kT and a variance of 12 (kT)^2."""
    model = particles_in("600*(x^2+y^2+z^2)")
    dynamics = pt.Dynamics(timestep=0.03, friction=0.5, steps_per_cycle=6)
    exchange = start(directory, model, dynamics=dynamics, platform="Reference", frame_interval=1000)
    energy = energies_by_state(directory, exchange, cycles)
    return deviation(energy, 12 * KT), deviation((energy - 12 * KT) ** 2, 12 * KT**2)


@pytest.mark.slow
def test_oscillators_have_the_exact_mean_and_variance_at_every_temperature(tmp_path):
    assert max(oscillator_deviations(tmp_path, cycles=8000)) < ALLOWED


@pytest.mark.slow
def test_oscillators_expose_broken_exchanges(tmp_path, broken):
    assert max(oscillator_deviations(tmp_path, cycles=3000)) > ALLOWED


def log_ratio_slope(cold, hot):
    """The slope of ln[P_hot(E) / P_cold(E)], by maximum likelihood and without bins."""
    energy = np.concatenate([cold, hot])
    design = np.column_stack([np.ones(len(energy)), (energy - energy.mean()) / energy.std()])
    is_hot = np.arange(len(energy)) >= len(cold)

    def loss(line):
        odds = design @ line
        return np.mean(np.logaddexp(0, odds) - is_hot * odds), design.T @ (expit(odds) - is_hot) / len(energy)

    return minimize(loss, [0, 0], jac=True).x[1] / energy.std()


def boltzmann_ratio_deviation(directory, cycles, blocks=20):
    """Rhee and Pande's eq. 9: the slope is 1/kT_cold - 1/kT_hot. Its error comes from a jackknife over blocks."""
    dynamics = pt.Dynamics(friction=0.5, steps_per_cycle=20)
    energy = energies_by_state(directory, start(directory, dynamics=dynamics, frame_interval=1000), cycles)

    def ratios(kept):
        slopes = np.array([log_ratio_slope(kept[:, gap], kept[:, gap + 1]) for gap in range(len(LADDER) - 1)])
        each = slopes / -np.diff(1 / KT)
        return np.append(each, each.mean())

    parts = np.array_split(np.arange(len(energy)), blocks)
    error = np.std([ratios(np.delete(energy, part, axis=0)) for part in parts], axis=0) * np.sqrt(blocks - 1)
    return np.max(np.abs(ratios(energy) - 1) / error)


@pytest.mark.slow
def test_a_peptide_has_boltzmann_ratios_between_neighbouring_temperatures(tmp_path):
    assert boltzmann_ratio_deviation(tmp_path, cycles=6000) < ALLOWED


@pytest.mark.slow
def test_the_boltzmann_ratios_expose_broken_exchanges(tmp_path, broken):
    assert boltzmann_ratio_deviation(tmp_path, cycles=1500) > ALLOWED
