"""What each tuner makes of one round, however poor its counts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.flow import Flow
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, Overlap, RateControl, Round

shares = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
counts = st.sampled_from([0, 1]) | st.integers(0, 10**6)


def measured(temperatures, acceptance, *, error=0.0, flow=None, energy=None):
    rungs = len(temperatures)
    energy = np.zeros((1, rungs)) if energy is None else energy
    return Round(
        temperatures=np.array(temperatures, dtype=float),
        acceptance=np.array(acceptance, dtype=float),
        acceptance_error=np.full(rungs - 1, error),
        flow=flow or Flow(np.zeros(rungs, dtype=int), np.zeros(rungs, dtype=int), 0, 0),
        drop_error=np.full(rungs - 1, error),
        rung=np.broadcast_to(np.arange(rungs), energy.shape),
        energy=energy,
    )


@st.composite
def rounds(draw):
    rungs = draw(st.integers(2, 7))
    ladder = np.cumsum(draw(arrays(float, rungs, elements=st.floats(1e-3, 140))))
    flow = Flow(*(draw(arrays(int, rungs, elements=counts)) for _ in range(2)), draw(counts), draw(counts))
    energy = draw(arrays(float, (draw(st.integers(1, 6)), rungs), elements=st.floats(-50, 50) | st.floats(-1e6, 1e6)))
    acceptance = draw(arrays(float, rungs - 1, elements=shares))
    return measured(ladder, acceptance, error=draw(shares), flow=flow, energy=energy)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tuner", [EqualRejection(), Feedback(min_round_trips=1), Overlap()], ids=repr)
@settings(max_examples=60)
@given(last=rounds(), repeats=st.integers(1, 2))
def test_any_counts_give_a_ladder_with_the_same_ends(tuner, last, repeats):
    ladder = tuner.tune([last] * repeats).temperatures
    assert ladder.shape == last.temperatures.shape
    assert np.all(np.diff(ladder) > 0)
    assert (ladder[0], ladder[-1]) == (last.temperatures[0], last.temperatures[-1])


@settings(max_examples=40)
@given(rounds(), st.floats(0.01, 0.99), st.floats(0, 500))
def test_rate_control_keeps_its_bottom_and_its_ceiling_for_good(last, step, headroom):
    tuner, ladder = RateControl(step=step, ceiling=last.temperatures[-1] + headroom), last.temperatures
    for _ in range(40):
        ladder = tuner.tune([measured(ladder, last.acceptance)]).temperatures
        assert np.all(np.diff(ladder) > 0)
        assert ladder[0] == last.temperatures[0]
        assert ladder[-1] <= tuner.ceiling


def test_rate_control_moves_all_temperatures_above_a_gap():
    proposal = RateControl().tune([measured([100, 200, 250, 450], [0.004, 0.01, 0.03])])
    np.testing.assert_allclose(proposal.temperatures, [100, 190, 240, 460])
    capped = RateControl(ceiling="455 K").tune([measured([100, 200, 250, 450], [0.004, 0.01, 0.03])])
    np.testing.assert_allclose(capped.temperatures, [100, 190, 240, 455])


def test_equal_rejection_gives_the_barrier_and_the_count():
    proposal = EqualRejection().tune([measured([100, 200, 400, 800], [0.2, 0.8, 0.8])])
    np.testing.assert_allclose(proposal.temperatures, [100, 100 * 2**0.5, 200, 800])
    assert proposal.diagnostics == {"barrier": pytest.approx(1.2), "suggested_count": 4}
    assert not proposal.converged


def test_feedback_follows_the_root_of_the_drop():
    flow = Flow(np.array([10**9, 10**8, 0]), np.array([0, 9 * 10**8, 10**9]), 20, 20)
    proposal = Feedback().tune([measured([100, 200, 400], [0.5, 0.5], flow=flow)])
    np.testing.assert_allclose(proposal.temperatures, [100, 100 * 2 ** (2 / 3), 400], rtol=1e-6)
    few = Feedback(min_round_trips=21).tune([measured([100, 200, 400], [0.5, 0.5], flow=flow)])
    np.testing.assert_allclose(few.temperatures, [100, 200, 400])
    assert not few.converged
    assert "20 round trips" in few.advice


def test_noise_neither_moves_a_ladder_nor_passes_for_convergence():
    ladder, acceptance = np.geomspace(280, 500, 4), [0.3, 0.5, 0.4]
    sure, unsure = (EqualRejection().tune([measured(ladder, acceptance, error=error)]) for error in (0.0, 0.3))
    assert np.abs(unsure.temperatures - ladder).max() < 0.1 * np.abs(sure.temperatures - ladder).max()
    assert not unsure.converged


def test_a_ladder_that_never_swaps_has_not_converged():
    proposal = EqualRejection().tune([measured([100, 300, 900], [0.0, 0.0])])
    assert not proposal.converged
    assert "Use more temperatures" in proposal.advice


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (Feedback, {"share": 25}, "such as 0.25"),
        (Feedback, {"min_round_trips": 0}, "whole number"),
        (EqualRejection, {"tolerance": "small"}, "tolerance must be a number"),
        (Overlap, {"overlap": 0.999}, "at most 0.95"),
        (Overlap, {"restart": "no"}, "true or false"),
        (RateControl, {"min_rate": 0.5}, "must not be below"),
        (RateControl, {"ceiling": "3 ns"}, "Cannot read"),
    ],
)
def test_bad_options_are_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind(**options)
