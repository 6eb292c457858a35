"""Labels, f(T) and round trips, against plain loops and against a chain with an exact answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from openmm_ptopt.methods.flow import DOWN, UP, Flow, labels, round_trips
from support.statistics import deviation

walks = arrays(int, st.tuples(st.integers(2, 30), st.integers(1, 4)), elements=st.integers(0, 2), fill=st.nothing())


def alternating_swaps(acceptance, cycles, ladders, seed):
    """The rungs of replicas whose swaps succeed at random, as (cycle, ladder, replica)."""
    random, rungs = np.random.default_rng(seed), len(acceptance) + 1
    rung, history = np.tile(np.arange(rungs), (ladders, 1)), []
    for cycle in range(cycles):
        history.append(rung)
        swaps = (random.random((ladders, rungs - 1)) < acceptance) & (np.arange(rungs - 1) % 2 == cycle % 2)
        move = np.diff(swaps.astype(int), prepend=0, append=0)
        rung = rung + np.take_along_axis(move, rung, axis=1)
    return np.array(history)


def flows(acceptance):
    """Of 25 independent groups of ladders, once the labels have spread."""
    rungs, found = len(acceptance) + 1, []
    for group in np.split(alternating_swaps(np.array(acceptance), 1500, 200, seed=1), 25, axis=1):
        rung = group.reshape(len(group), -1)
        found.append(Flow.count(rung[500:], rungs, labels(rung[:500], rungs)[-1]))
    return found


def test_the_correction_removes_the_false_drops_at_the_ends():
    uniform = flows([0.7] * 7)
    inside = 0.25 * 0.3 / 0.7
    assert deviation([-np.diff(f.raw_fraction) for f in uniform], [inside + 0.125, *[inside] * 5, inside + 0.125]) < 5
    assert deviation([flow.drops for flow in uniform], 1 / 7) < 5


def test_drops_and_round_trips_follow_the_resistance_of_each_gap():
    acceptance = np.array([0.8, 0.3, 0.6, 0.5])
    resistance, uneven = (1 - acceptance) / acceptance, flows(acceptance)
    assert deviation([flow.drops for flow in uneven], resistance / resistance.sum()) < 5
    assert deviation([flow.round_trips / (8 * 1000) for flow in uneven], 1 / (2 + 2 * resistance.sum())) < 5


def test_diffusivity_is_the_gap_over_the_slope():
    flow = Flow(np.array([100, 75, 75, 0]), np.array([0, 25, 25, 100]), 0, 0)
    np.testing.assert_allclose(flow.diffusivity(np.array([300.0, 310, 330, 360])), [400, np.nan, 1200])


@given(walks)
def test_labels_and_round_trips_match_a_plain_loop(rung):
    expected, trips = np.zeros_like(rung), []
    for replica, walk in enumerate(rung.T):
        label, start = 0, None
        for cycle, here in enumerate(walk):
            if here == 0 and label != UP:
                trips += [(cycle, replica, start)] if start is not None else []
                start = cycle
            expected[cycle, replica] = label = {0: UP, 2: DOWN}.get(here, label)
    np.testing.assert_array_equal(labels(rung, 3), expected)
    assert round_trips(rung, 3).tolist() == [stop - start for stop, _, start in sorted(trips)]


@given(walks, st.data())
def test_pieces_add_up(rung, data):
    cut = data.draw(st.integers(1, len(rung)))
    whole, pieces = Flow.count(rung, 3), Flow.count(rung[:cut], 3) + Flow.count(rung[cut:], 3, labels(rung, 3)[cut - 1])
    np.testing.assert_equal(vars(pieces), vars(whole))
    assert whole.drops.min() >= 0
    assert whole.drops.sum() == pytest.approx(1)
