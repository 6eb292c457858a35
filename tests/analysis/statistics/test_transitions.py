import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from openmm_ptopt.analysis.statistics.repeats import split_r_hat
from openmm_ptopt.analysis.statistics.transitions import arrivals, free_energy_margin, lasting_transitions, least_error


def two_state(frames, replicas, chance, seed=1):
    random = np.random.default_rng(seed)
    return (np.cumsum(random.random((frames, replicas)) < chance, axis=0) + np.arange(replicas)) % 2 == 1


def test_only_a_passage_from_one_core_to_the_other_counts():
    path = np.array([[5, 1, 5, 1, 5, 9, 5, 9, 1]]).T
    assert np.flatnonzero(arrivals(path < 2, path > 8)).tolist() == [5, 8]


def test_lasting_transitions_are_the_counted_ones_and_flicker_adds_few():
    members = two_state(4000, 20, 0.01)
    counted = arrivals(members, ~members).sum()
    assert lasting_transitions(members) == pytest.approx(counted, rel=15 / np.sqrt(counted))
    flickering = members ^ (np.random.default_rng(2).random(members.shape) < 0.05)
    assert arrivals(flickering, ~flickering).sum() > 8 * counted > 4 * lasting_transitions(flickering)


def test_many_transitions_give_the_error_of_rosta_and_hummer():
    members = two_state(4000, 4, 0.1)
    expected = 2 * 0.3 * 0.7 / np.sqrt(lasting_transitions(members))
    assert least_error(np.array(0.3), free_energy_margin(members)) == pytest.approx(expected, rel=0.03)


def test_a_fold_that_only_one_replica_has_visited_has_no_known_free_energy():
    members = np.zeros((1000, 7), dtype=bool)
    members[[400, 700], 3] = True
    assert free_energy_margin(members) == np.inf > free_energy_margin(members[:, 3:4])
    members[100, 5] = True
    assert free_energy_margin(members) < np.inf


@given(arrays(bool, st.tuples(st.integers(1, 30), st.integers(1, 5))), st.floats(0, 1))
def test_any_paths_give_an_error_within_bounds_and_stuck_ones_span_everything(members, population):
    error = least_error(np.array(population), free_energy_margin(members))
    assert 0 <= error <= max(population, 1 - population) / 2
    if len(members) >= 4 and (members == members[0]).all():
        assert error == max(population, 1 - population) / 2


def test_r_hat_tells_a_shift_a_spread_and_a_drift_from_agreement():
    alike = np.random.default_rng(1).standard_cauchy((1000, 4))
    assert split_r_hat(alike) == pytest.approx(1, abs=0.01)
    drift = np.linspace(-8, 8, 1000)[:, None]
    assert min(map(split_r_hat, (alike + np.array([0, 0, 0, 5]), alike * [1, 1, 1, 20], alike + drift))) > 1.1
