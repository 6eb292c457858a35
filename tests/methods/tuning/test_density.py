"""The density of states, against oscillators and a two-state model."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import gamma

from openmm_ptopt.methods.tuning.density import DensityOfStates, inefficiencies
from openmm_ptopt.units import BOLTZMANN
from support.statistics import deviation
from support.two_state import TwoState

HALF = 30  # of the degrees of freedom: the shape of the energy's gamma distribution
LADDER = np.array([280.0, 300, 345, 350, 440, 500])


def estimates(model=None):
    """25 independent estimates, from oscillators or from the two-state model."""
    random, temperature = np.random.default_rng(1), np.repeat(LADDER, 1500)
    for _ in range(25):
        energy = random.gamma(HALF, BOLTZMANN * temperature)
        if model:
            energy += model.enthalpy * (random.random(len(energy)) < model.unfolded_share(temperature))
        yield DensityOfStates.from_samples(energy - 5000, temperature, np.ones(len(energy)))


@pytest.fixture(scope="module")
def oscillators():
    return list(estimates())


def exact_overlap(low, high):
    crossing = HALF * np.log(high / low) / (1 / low - 1 / high)
    return gamma.sf(crossing, HALF, scale=low) + gamma.cdf(crossing, HALF, scale=high)


@pytest.mark.parametrize(("low", "high"), [(280, 300), (290, 390), (400, 410), (280, 500)])
def test_overlap_has_its_analytic_value(oscillators, low, high):
    assert deviation([density.overlap(low, high) for density in oscillators], exact_overlap(low, high)) < 5


def test_constant_overlap_is_geometric(oscillators):
    inner = [density.ladder_with_count(280, 500, 5)[1:-1] for density in oscillators]
    assert deviation(inner, np.geomspace(280, 500, 5)[1:-1]) < 5


@pytest.mark.parametrize("count", [2, 4, 9])
def test_a_given_overlap_gets_the_fewest_temperatures_that_reach_it(oscillators, count):
    reached = exact_overlap(*np.geomspace(280, 500, count)[:2])
    assert len(oscillators[0].ladder_with_overlap(280, 500, reached - 0.015)) == count
    assert len(oscillators[0].ladder_with_overlap(280, 500, reached + 0.015)) == count + 1


def test_two_states_give_their_heat_capacity_and_an_even_overlap():
    model, curve = TwoState(enthalpy=120), np.array([300.0, 330, 340, 360, 450])
    densities = list(estimates(model))
    assert deviation([density.heat_capacity(curve) for density in densities], model.heat_capacity(curve)) < 5
    ladder = densities[0].ladder_with_count(280, 500, 8)
    assert np.ptp(densities[0].overlaps(ladder)) < 1e-4
    narrowest = np.diff(ladder).argmin()
    assert ladder[narrowest] - 5 < model.melting < ladder[narrowest + 1] + 5


def test_each_replica_has_its_own_autocorrelation_time():
    noise = np.random.default_rng(2).standard_normal((20_000, 50))
    memory = 0.8
    energy = np.hstack([noise[:, :25], lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise[:, 25:], axis=0)])
    rung = np.arange(20_000)[:, np.newaxis] // 500 % 2 + np.zeros(50, dtype=int)
    found = inefficiencies(energy + 100 * rung, rung)
    assert found[:25].max() < 1.2
    assert deviation(found[25:], (1 + memory) / (1 - memory)) < 5


def test_a_stuck_replica_counts_as_one_sample():
    energy = np.random.default_rng(3).gamma(HALF, BOLTZMANN * 300, (1000, 20))
    energy[:, 0] = 250.0
    stuck = SimpleNamespace(temperatures=np.array([300.0]), rung=np.zeros(energy.shape, dtype=int), energy=energy)
    independent = 1000 / inefficiencies(energy, stuck.rung)
    assert independent[0] == pytest.approx(1)
    assert DensityOfStates.of([stuck]).distribution(300)[-1] == pytest.approx(1 / independent.sum())
