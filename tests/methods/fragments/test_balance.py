"""Fragment swaps on a harmonic chain, whose energies are known in every state."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.states import States
from openmm_ptopt.units import BOLTZMANN
from support.fragments import run_chain
from support.statistics import by_state, deviation
from support.toys import swap_chance

LADDER, RESIDUES = np.array([300.0, 450.0, 700.0]), 6
NESTED = FragmentTempering(LADDER, fragment=["3", "2-5"])
SCALES = np.array([[300 / t if k in heated else 1 for k in range(6)] for heated in ([2], [1, 2, 3, 4]) for t in LADDER])


def deviations(samples):
    """Of each state's whole energy and its fragment's from the exact means, in standard errors."""
    half_kt = 1.5 * BOLTZMANN * 300
    exact = half_kt * (1 + (1 / SCALES).sum(axis=1)), 1.5 * BOLTZMANN * np.outer([1, 4], LADDER).ravel()
    series = [
        by_state(each, samples.state, 6).mean(axis=2) for each in (samples.potential_energy, samples.fragment_energy)
    ]
    return max(deviation(values[50:], mean) for values, mean in zip(series, exact, strict=True))


@pytest.fixture(scope="module")
def states():
    return run_chain(NESTED, RESIDUES, 1).snapshot.stage.states


@given(st.lists(st.floats(-30, 30), min_size=14, max_size=14))
def test_every_pair_of_neighbours_obeys_detailed_balance(states, values):
    first, second = np.reshape(values, (2, 7))  # six residues, and a part that is in none

    def log_weight(state, energies):
        return -(SCALES[state] @ energies[:-1] + energies[-1]) / (BOLTZMANN * 300)

    def log_flow(m, one, n, other):
        chance = swap_chance(states, (m, one.sum(), one[:-1]), (n, other.sum(), other[:-1]))
        return log_weight(m, one) + log_weight(n, other) + np.log(chance)

    for m, n in NESTED.grid.pairs:
        assert log_flow(m, first, n, second) == pytest.approx(log_flow(m, second, n, first), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("multiplex", [1, 2])
def test_fixed_fragments_give_the_exact_energies_in_every_state(multiplex):
    samples = run_chain(NESTED, RESIDUES, 3000 // multiplex, memory=0.85, multiplex=multiplex).samples()
    assert samples.production.all()
    assert (np.nanmean(samples.swap_probability, axis=0) > 0.2).all()
    assert deviations(samples) < 5


@pytest.mark.slow
@pytest.mark.parametrize("between_lengths", [False, True], ids=["scales", "lengths"])
def test_that_check_fails_if_either_kind_of_swap_is_always_accepted(monkeypatch, between_lengths):
    right = States.reduced_potentials

    def wrong(stage, states, *rest):
        across = abs(states[0] - states[1]) > 1
        return np.where(across == between_lengths, 0.0, right(stage, states, *rest))

    monkeypatch.setattr(States, "reduced_potentials", wrong)
    assert deviations(run_chain(NESTED, RESIDUES, 3000, memory=0.85).samples()) > 5


@pytest.mark.slow
@pytest.mark.parametrize(("settling_time", "biased"), [(0, True), (6, False)])
def test_settling_removes_the_bias_of_a_move(settling_time, biased):
    method = FragmentTempering([300, 900], 1, hold_time=2, settling_time=settling_time)
    samples = run_chain(method, RESIDUES, 500 * (2 + settling_time), memory=0.7).samples()
    heated = by_state(samples.fragment_energy, samples.state, 2)[samples.production, :, 0]
    assert (deviation(heated[20:], 1.5 * BOLTZMANN * method.temperatures) > 4.5) == biased
