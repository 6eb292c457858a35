import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from openmm_ptopt.analysis.statistics.series import (
    assured_samples,
    block_count,
    independent_samples,
    joint_freedom,
    transient,
)


def correlated(count, memory, seed=1):
    """Unit variance, and (1 + memory) / (1 - memory) values to each independent one."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(seed).standard_normal(count))


@pytest.mark.parametrize("memory", [0.0, 0.8, 0.98])
def test_independent_samples_match_the_exact_count(memory):
    exact = 400_000 * (1 - memory) / (1 + memory)
    assert independent_samples(correlated(400_000, memory)) == pytest.approx(exact, rel=15 / np.sqrt(exact))


def test_a_series_of_ten_independent_samples_seldom_passes_for_twenty_and_one_of_a_hundred_does():
    def share_passing(samples):
        return np.mean([assured_samples(correlated(99 * samples, 0.98, seed)) >= 20 for seed in range(300)])

    assert share_passing(10) < 0.03
    assert share_passing(100) > 0.95


def test_series_that_stay_apart_count_as_one_sample_each():
    apart = 0.1 * np.column_stack([correlated(2000, 0.0, seed) for seed in range(4)]) + np.arange(4)
    assert independent_samples(apart) == pytest.approx(4, abs=0.2)


def test_a_short_large_transient_is_dropped():
    series = correlated(50_000, 0.5) - 100 * np.exp(-np.arange(50_000) / 3)
    assert 8 <= transient(series) < 10_000


def test_a_long_transient_under_the_noise_is_dropped():
    series = correlated(50_000, 0.5) + 0.5 * (np.arange(50_000) < 15_000)
    assert 14_500 <= transient(series) < 20_000


def test_little_of_a_stationary_series_is_dropped():
    assert np.mean([transient(correlated(5000, 0.8, seed)) for seed in range(40)]) < 600


def test_a_slow_motion_under_fast_noise_makes_the_blocks_long():
    fast = correlated(40_000, 0.0)
    assert block_count(fast) == 20
    assert block_count(fast + 0.2 * correlated(40_000, 0.999, seed=2)) <= 8


@given(st.lists(st.floats(-1e6, 1e6).map(lambda value: round(value, 3)), min_size=1, max_size=300))
def test_any_series_gives_answers_within_bounds(values):
    series = np.array(values)
    assert 0 <= transient(series) <= len(series) // 2
    assert 0 < independent_samples(series) <= len(series)
    assert 1 <= block_count(series) <= len(series)


@pytest.mark.parametrize(("spreads", "blocks"), [((1, 1), (6, 6)), ((1, 4), (20, 6)), ((4, 1), (20, 6))])
def test_the_freedom_of_a_difference_is_that_of_welchs_test(spreads, blocks):
    random = np.random.default_rng(1)
    means = [random.normal(0, spread, count) for spread, count in zip(spreads, blocks, strict=True)]
    errors = tuple(map(stats.sem, means))
    assert joint_freedom(errors, blocks) == pytest.approx(stats.ttest_ind(*means, equal_var=False).df)
