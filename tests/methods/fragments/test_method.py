"""The constructor, and the stages that it plans."""

import json
import subprocess
import sys

import numpy as np
import pytest
from openmm import unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.catalog import restore_method
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, Overlap
from support.fragments import run_chain

LADDER = [300, 400, 600]


def test_each_length_has_a_ladder_that_starts_unscaled():
    states = run_chain(FragmentTempering(LADDER, [2, 5]), 9, 1).snapshot.stage.states
    assert states.temperatures.tolist() == LADDER * 2
    assert states.baths.tolist() == [300] * 6
    assert states.scales.tolist() == [1, 0.75, 0.5] * 2
    assert np.diff(states.fragments).ravel().tolist() == [2, 2, 2, 5, 5, 5]


def test_each_move_is_followed_by_settling_without_swaps_or_production():
    samples = run_chain(FragmentTempering(LADDER, [2, 3, 4], hold_time=5, settling_time=2.5), 5, 200).samples()
    moves = 1 + np.flatnonzero(np.diff(samples.fragment, axis=0).any(axis=(1, 2)))
    settling = np.isin(np.arange(200), moves[:, None] + [0, 1, 2])
    np.testing.assert_array_equal(samples.production, ~settling)
    np.testing.assert_array_equal(np.isnan(samples.swap_probability).all(axis=1), settling)
    held = np.diff(moves) - 3
    assert (held % 5 == 0).all()
    assert held.min() == 5 < held.max(), "fragments that are drawn twice running stay on without settling"


def test_every_pair_gets_a_turn_however_short_the_hold():
    samples = run_chain(FragmentTempering(LADDER, [1, 2, 3], hold_time="1 fs", settling_time=3), 30, 11).samples()
    assert samples.production.tolist() == [True] * 4 + [False] * 3 + [True] * 4
    assert not np.isnan(samples.swap_probability[7:]).all(axis=0).any()


@pytest.mark.parametrize("options", [{"lengths": 6}, {"lengths": 3, "region": "2-4"}, {"fragment": "2-4"}])
def test_a_fragment_with_one_place_to_be_has_one_stage(options):
    stage = run_chain(FragmentTempering(LADDER, **options), 6, 1).snapshot.stage
    assert stage.stop is None and stage.production


def test_a_tuner_evens_out_the_scales_while_the_fragments_move():
    method = FragmentTempering(
        [300, 310, 320, 900], [1, 2, 3], hold_time=20, settling_time=3, tuner=EqualRejection(share=0.9)
    )
    run = run_chain(method, 8, 500)
    samples, (frozen,) = run.samples(), [note for note in run.notes if note["kind"] == "ladder_frozen"]
    # The heat capacity is constant, so equal rejection means a constant ratio.
    np.testing.assert_allclose(samples.temperature[-1], np.tile(np.geomspace(300, 900, 4), 3), rtol=0.1)
    np.testing.assert_allclose(samples.scale * samples.temperature, 300)
    assert len(np.unique(samples.fragment[: frozen["cycle"]], axis=0)) > 2
    swapping = ~np.isnan(samples.swap_probability).all(axis=1)
    np.testing.assert_array_equal(samples.production, swapping & (np.arange(500) >= frozen["cycle"]))


def test_the_seed_decides_the_draws():
    method = FragmentTempering(LADDER, 2, hold_time=2, settling_time=0)
    first, again, other = (run_chain(method, 20, 20, seed=seed).samples().fragment for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    "options",
    [
        {"fragment": ["A:3-4", "2-6"], "terms": "all", "unscaled": "CustomExternalForce"},
        {"lengths": np.array([2, 4]), "region": "2-9", "hold_time": 0.5 * unit.nanosecond, "settling_time": "0 ps"},
        {"lengths": (2, 4), "adaptive": True, "adapt_ratio": 1.5, "adapt_step": 2, "adapt_period": 7},
        {"lengths": 3, "tuner": Feedback(share=0.1)},
    ],
)
def test_the_description_restores_the_method(options):
    method = FragmentTempering(LADDER * unit.kelvin, **options)
    restored = restore_method(json.loads(json.dumps(method.describe())))
    assert restored.describe() == method.describe()
    assert (restored._schedule, restored.scaling, restored.grid) == (method._schedule, method.scaling, method.grid)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to heat"),
        ({"lengths": []}, "empty"),
        ({"lengths": [6, 2]}, "must increase, but 2 follows 6"),
        ({"lengths": [2, 2]}, "must increase"),
        *[({"lengths": value}, "whole number of at least 1") for value in (0, [2, -1], 2.5, "2,6", True)],
        ({"lengths": 2, "temperatures": [300]}, "at least two"),
        ({"lengths": 2, "temperatures": [400, 300]}, "Temperatures must increase"),
        ({"lengths": range(1, 50_000)}, "over the limit"),
        ({"lengths": 2, "fragment": "1-2"}, "lengths does not apply"),
        ({"fragment": "1-2", "settling_time": 0}, "settling_time does not apply"),
        ({"fragment": "1-2", "exact": True}, "exact does not apply"),
        ({"fragment": "1-2", "adaptive": True}, "adaptive does not apply"),
        ({"lengths": 2, "region": "loop"}, "Cannot read 'loop' as a region"),
        ({"lengths": 2, "hold_time": 0}, "hold_time must be positive"),
        ({"lengths": 2, "settling_time": -1}, "must not be negative"),
        ({"lengths": 2, "tuner": Overlap()}, "cannot tune a fragment run"),
        ({"lengths": 2, "terms": "hard"}, "'all' or 'soft'"),
        ({"lengths": 2, "unscaled": [object()]}, "names of forces"),
        ({"lengths": [2, 6], "adapt_step": 2}, "only to adaptive lengths"),
        ({"lengths": [2, 6], "adaptive": "no"}, "true or false"),
        ({"lengths": [2, 4, 6], "adaptive": True}, "a short and a long one"),
        *[({"lengths": [2, 6], "adaptive": True, "adapt_ratio": c}, "above 1") for c in (1, "2", np.nan, np.inf)],
        ({"lengths": [2, 6], "adaptive": True, "adapt_step": 0}, "adapt_step must be"),
        ({"lengths": [2, 6], "adaptive": True, "adapt_period": 0.5}, "adapt_period must be"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        FragmentTempering(**{"temperatures": LADDER} | options)


def test_importing_it_loads_nothing_heavy():
    code = (
        "import sys, openmm_ptopt.methods.fragments; print(*{'openmm', 'scipy', 'pymbar', 'netCDF4'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
