import numpy as np
import pytest
from openmm.unit import kelvin, nanometer

import openmm_ptopt as pt
from openmm_ptopt.methods.ladders import geometric, suggested_count
from support.toys import oscillators, run_toy, toy_rules


def test_a_geometric_ladder_has_its_ends_and_one_ratio():
    assert pt.geometric(100 * kelvin, "800 K", 4) == pytest.approx([100, 200, 400, 800])


@pytest.mark.parametrize("given", [[280, 300] * kelvin, np.array([280, 300]) * kelvin, [280 * kelvin, "300K"]])
def test_temperatures_may_carry_units(given):
    assert pt.Tempering(given).temperatures.tolist() == [280, 300]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([300, 280], "280 K follows 300 K"),
        ([300, 300], "repeated"),
        ([-5, 300], "positive"),
        ([], "empty"),
        (300, "must be a list"),
        ([300, float("nan")], "Cannot read"),
        ([300 * nanometer], "Cannot read"),
    ],
)
def test_a_bad_ladder_is_refused_with_the_reason(given, cause):
    with pytest.raises(pt.InputError, match=cause):
        pt.Tempering(given)


def test_too_many_temperatures_are_refused_before_any_is_made():
    with pytest.raises(pt.InputError, match="limit of 100,000"):
        pt.geometric(280, 500, 10**12)


@pytest.mark.parametrize("freedom", [60, 360, 1500])
def test_the_suggested_count_gives_a_useful_acceptance_at_any_size(freedom):
    ladder = geometric(280, 500, suggested_count(280, 500, freedom))
    run = run_toy(toy_rules(pt.Tempering(ladder)), oscillators(freedom), cycles=300)
    assert 0.3 < run.snapshot.tally.acceptance.mean() < 0.55
