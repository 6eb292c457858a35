import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Plan, Stage
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.units import BOLTZMANN
from support.toys import oscillators, run_toy, swap_chance, toy_rules

energies = st.floats(-300, 300)
temperatures = st.floats(200, 900)


class IdenticalStates(Tempering):
    def plan(self, situation):
        return Plan(Stage(None, States.plain([300.0] * self.grid.size), production=True))


@given(energies, energies, temperatures, temperatures)
def test_swaps_obey_detailed_balance(first, second, cold, hot):
    states = States.plain([cold, hot])
    forth = swap_chance(states, (0, first), (1, second))
    back = swap_chance(states, (1, first), (0, second))
    before, after = first / cold + second / hot, first / hot + second / cold
    assert max(forth, back) == pytest.approx(1)
    assert math.log(forth / back) == pytest.approx((before - after) / BOLTZMANN, abs=1e-9)


@given(st.integers(1, 9), st.integers(1, 4))
def test_each_pair_tries_once_in_a_period_and_no_state_has_two_partners(rungs, columns):
    grid = Grid(rungs, columns)
    tried = []
    for cycle in range(2 if columns == 1 else 4):
        pairs = grid.pairs_in(cycle).tolist()
        assert len(np.unique(grid.pairs[pairs])) == 2 * len(pairs)
        tried += pairs
    assert sorted(tried) == list(range(columns * (rungs - 1) + rungs * (columns - 1)))


def test_identical_states_always_swap_and_alternation_carries_replicas_straight_through():
    run = run_toy(toy_rules(IdenticalStates([1, 2, 3, 4])), oscillators(30), cycles=41)
    samples = run.samples()
    np.testing.assert_array_equal(samples.swap_probability[:2], [[1, np.nan, 1], [np.nan, 1, np.nan]])
    assert np.nanmin(samples.swap_probability) == 1
    assert samples.state[:9, 0].tolist() == [0, 1, 2, 3, 3, 2, 1, 0, 0]
    # The replicas first reach the bottom in cycles 0, 1, 3 and 5, and again in each eighth cycle from 7, 9, 11 and 13.
    assert run.snapshot.tally.round_trips == 5 + 4 + 4 + 4


def test_the_lowest_energy_conformation_is_kept():
    run = run_toy(toy_rules(Tempering([300, 400])), oscillators(6), cycles=50)
    energy, lowest = run.samples().potential_energy, run.snapshot.overall_lowest
    assert lowest.energy == energy.min() == energy[lowest.cycle, lowest.replica]
    assert 0.5 * np.sum(lowest.positions**2) == pytest.approx(lowest.energy)
