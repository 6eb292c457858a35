"""Guides, learnt and followed in the real loop, on a chain of torsions whose every conformation can be listed."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import softmax

from openmm_ptopt.methods.guides import ladder as guided_ladder
from openmm_ptopt.methods.guides.ensemble import Ensemble
from openmm_ptopt.methods.guides.folds import find_folds
from openmm_ptopt.methods.guides.ladder import GuidedLadder
from openmm_ptopt.methods.guides.learning import Guides, learn, parameters_of
from openmm_ptopt.methods.states import draw_labels
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import EqualRejection
from openmm_ptopt.units import BOLTZMANN
from support.statistics import by_state, deviation
from support.toys import Outcome, run_toy, toy_rules

ALLOWED, LADDER, TORSIONS, REPEATS = 4.5, np.array([300.0, 380.0, 480.0]), 5, 2
BASINS = np.array(list(product(range(3), repeat=TORSIONS)))
ANGLES = 2 * np.pi / 3 * BASINS
FOLDS = np.array([[0, 1, 1, 2, 0], [2, 1, 0, 0, 1]])
IN_FOLD = (BASINS[:, None] == FOLDS).all(axis=2)
ENERGIES = IN_FOLD @ [-14.0, -12.5]
NEIGHBOURS = (BASINS[:, None] != BASINS).sum(axis=2) <= 1


def index_of(positions):
    return np.round(positions[..., 0] * 1.5 / np.pi).astype(int) @ 3 ** np.arange(TORSIONS)[::-1]


def chain(priced=True):
    """A few times in a segment one torsion may turn, so a fold is found by search and left over a barrier."""

    def toy(segment, random):
        k, target = np.split(segment.parameters, 2, axis=1)
        here, own = index_of(segment.positions), segment.state
        energies = ENERGIES + (1 - np.cos(ANGLES - target[own])) @ k[own]
        trials = zip(random.integers(11, size=12).tolist(), random.exponential(size=12).tolist(), strict=True)
        for choice, allowance in trials:
            there = NEIGHBOURS[here].nonzero()[0][choice]
            here = there if energies[there] - energies[here] < BOLTZMANN * segment.temperature * allowance else here
        shifts = (k * (1 - np.cos(ANGLES[here] - target))).sum(axis=1)
        return Outcome(np.outer(ANGLES[here], [1, 0, 0]), segment.velocities, ENERGIES[here], None, priced * shifts)

    toy.atoms = TORSIONS
    return toy


def guided(tuner=None):
    return GuidedLadder(Tempering(LADDER, tuner, guided=True), lambda each: each[..., 0], TORSIONS, TORSIONS)


def run(method, cycles=2500, priced=True):
    rules = toy_rules(method, repeats=REPEATS)
    return run_toy(replace(rules, masses=np.ones(TORSIONS)), chain(priced), cycles)


def cold_deviation(recorder):
    samples = recorder.samples(300)
    energies = by_state(samples.potential_energy, samples.state, 3)[:, 0]
    folds = (energies[..., None] == ENERGIES[IN_FOLD.argmax(axis=0)]).mean(axis=1)
    return deviation(folds, softmax(-ENERGIES / (BOLTZMANN * LADDER[0])) @ IN_FOLD)


def exact_ensemble(copies=1):
    return Ensemble(
        np.tile(np.exp(1j * ANGLES), (copies, 1)), np.tile(ENERGIES, copies), np.zeros(copies * len(ANGLES))
    )


@pytest.mark.slow
def test_the_lowest_rung_is_exact_and_the_top_holds_the_folds_that_were_found():
    recorder = run(guided())
    assert cold_deviation(recorder) < ALLOWED
    samples = recorder.samples(1000)
    folded = (by_state(samples.potential_energy, samples.state, 3)[:, -1] < 0).mean()
    assert folded > 1.5 * softmax(-ENERGIES / (BOLTZMANN * LADDER[-1])) @ IN_FOLD.any(axis=1)
    starts = np.array([note["cycle"] for note in recorder.notes])
    assert starts[0] == 197  # once there are frames enough
    assert starts[1:].tolist() == np.ceil(1.25 * starts[:-1]).tolist() and len(starts) == 12


@pytest.mark.slow
@pytest.mark.parametrize("priced", [True, False], ids=["exact", "the guide's term left out of swaps"])
def test_a_wrong_guide_costs_only_time(monkeypatch, priced):
    pulls = np.array(
        [np.zeros(TORSIONS), 1.5 * np.exp(2j * np.pi / 3 * FOLDS[1])]
    )  # far too hard, and to the lesser fold
    wrong = Guides(pulls, np.array([[0, -1, -2], [0, 1, 3.0]]), np.ones(1))
    monkeypatch.setattr(guided_ladder, "learn", lambda *_: wrong)
    assert (cold_deviation(run(guided(), 1500, priced)) < ALLOWED) == priced


def test_a_tuner_has_its_turn_before_the_first_guides():
    recorder = run(guided(EqualRejection()), 600)
    kinds = [note["kind"] for note in recorder.notes]
    assert kinds.index("guides") == kinds.index("ladder_frozen") + 1
    frozen = recorder.notes[kinds.index("ladder_frozen")]
    assert recorder.snapshot.stage.variants.baths[-3:].tolist() == frozen["temperatures"]
    assert not recorder.samples(0, frozen["cycle"]).energy_shift.any()


@pytest.mark.slow
def test_frames_of_several_stages_stand_for_the_molecule_at_every_temperature():
    recorder = run(guided(), 1713)
    stages = [range(*ends) for ends in pairwise(note["cycle"] for note in recorder.notes[-5:])]
    ensemble = Ensemble.of(recorder, stages, 3 * REPEATS, lambda each: each[..., 0])
    for temperature in LADDER:
        weights = np.exp(ensemble.log_weights(temperature))
        exact = softmax(-ENERGIES / (BOLTZMANN * temperature)) @ IN_FOLD.any(axis=1)
        series = (weights * ((ensemble.energies < 0) - exact)).reshape(-1, 3 * REPEATS).sum(axis=1)
        assert deviation(series, 0) < ALLOWED


def test_each_guide_has_its_share_of_every_rung_and_no_strength_on_the_lowest():
    guides = learn(exact_ensemble(), LADDER, TORSIONS, np.random.default_rng(0))
    terms = guides.log_terms(np.exp(1j * ANGLES), LADDER) - ENERGIES[:, None, None] / (BOLTZMANN * LADDER)
    shares = softmax(terms, axis=(0, 1))
    assert shares.sum(axis=0) == pytest.approx(np.exp(guides.log_weights[:, [0, 0, 0]]))
    assert not parameters_of(guides, LADDER)[::3, :TORSIONS].any()
    under_own_guide = (IN_FOLD.T @ (shares / shares.sum(axis=0))[..., -1]).max(axis=1)
    assert np.all((under_own_guide > 0.3) & (under_own_guide < 0.7))


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_fold_is_told_from_a_common_one(seed):
    random = np.random.default_rng(seed)
    is_rare = random.random(600) < 0.08
    centres = random.uniform(-np.pi, np.pi, 12) + np.outer(is_rare, np.arange(12) < 4) * 2.5
    shares = find_folds(np.exp(1j * random.vonmises(centres, 8)), np.full(600, 1 / 600), 3, random)
    assert shares.sum(axis=1) == pytest.approx(1 / 600)
    assert np.intersect1d(shares[is_rare].argmax(axis=1), shares[~is_rare].argmax(axis=1)).size == 0


def test_labels_are_drawn_by_their_terms():
    chances = (np.arange(1000) + 0.5) / 1000
    terms = np.log([0.2, 1e-300, 0.7, 0.1])[:, None] + np.full(1000, 900.0)
    assert np.bincount(draw_labels(terms, chances)).tolist() == [200, 0, 700, 100]
