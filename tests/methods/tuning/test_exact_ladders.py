"""Whole tuning runs on models whose best ladder is known."""

import numpy as np
import pytest

from openmm_ptopt.methods.flow import round_trips
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, Overlap
from support.statistics import by_state, deviation
from support.toys import oscillators, run_toy, toy_rules
from support.two_state import TwoState

BAD = [280, 285, 290, 470, 490, 500]
GEOMETRIC = np.geomspace(280, 500, 6)


@pytest.mark.parametrize(
    ("tuner", "cycles", "options"),
    [
        (EqualRejection(share=0.99, tolerance=0.02), 760, {}),
        (Feedback(share=0.99, tolerance=0.1), 3100, {}),
        (Overlap(share=0.99), 400, {}),
        (EqualRejection(share=0.99, tolerance=0.02), 400, {"multiplex": 2, "asynchronous": True}),
        (Feedback(share=0.99, tolerance=0.1), 1550, {"multiplex": 2, "asynchronous": True}),
        (Overlap(share=0.99), 200, {"multiplex": 3, "asynchronous": True}),
    ],
    ids=str,
)
def test_oscillators_get_the_geometric_ladder(tuner, cycles, options):
    run = run_toy(toy_rules(Tempering(BAD, tuner), **options), oscillators(90), cycles)
    assert run.snapshot.stage.production
    np.testing.assert_allclose(run.snapshot.stage.states.temperatures, GEOMETRIC, rtol=0.03)


@pytest.fixture(scope="module")
def model():
    return TwoState(melting=335, rate=0.1)


@pytest.fixture(scope="module")
def tuned(model):
    return run_toy(toy_rules(Tempering(GEOMETRIC, Feedback(share=0.6))), model, 5200).samples()


@pytest.mark.slow
def test_feedback_finds_the_same_ladder_from_two_starts(model, tuned):
    other = run_toy(toy_rules(Tempering([280, 420, 440, 460, 480, 500], Feedback(share=0.99)), seed=2), model, 3100)
    first, second = tuned.temperature[-1], other.snapshot.stage.states.temperatures
    # Over seeds, the three rungs at the transition differ by 0.6 %, and the one in the easy range above by 2.5 %.
    assert np.all(np.abs(first / second - 1) <= [0, 0.03, 0.03, 0.03, 0.12, 0])
    assert np.abs(first[1:4] - model.melting).max() < 20


@pytest.mark.slow
def test_feedback_doubles_the_round_trips_through_a_sharp_transition(model, tuned):
    production = tuned[tuned.production]
    geometric = run_toy(toy_rules(Tempering(GEOMETRIC)), model, len(production)).samples()
    trips = [len(round_trips(run.state, 6)) for run in (production, geometric)]
    assert trips[0] >= max(2 * trips[1], 20)


@pytest.mark.slow
def test_production_after_tuning_samples_the_frozen_ladder(model, tuned):
    production = tuned[tuned.production]
    ladder = production.temperature[0]
    assert np.all(production.temperature == ladder)
    energy = by_state(production.potential_energy, production.state, 6)[:, :, 0]
    assert deviation(energy.sum(axis=1), model.mean_energy(ladder).sum()) < 5
