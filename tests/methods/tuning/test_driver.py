"""Rounds, freezing, notes, restarts, and tuners of the user's own."""

import json
import logging
import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, Overlap, Proposal, RateControl, Tuner, Tuning
from openmm_ptopt.methods.tuning.density import DensityOfStates
from openmm_ptopt.methods.tuning.driver import SHORTEST_ROUND, round_ends
from openmm_ptopt.methods.tuning.measuring import RoundReader
from openmm_ptopt.methods.tuning.restarts import boltzmann_restarts
from openmm_ptopt.units import BOLTZMANN
from support.toys import oscillators, run_toy, toy_rules

LADDER = np.array([300.0, 310.0, 400.0])


class Scripted(Tuner):
    share = 0.9

    def __init__(self, answer):
        self.answer = answer

    def tune(self, rounds):
        return self.answer(rounds)


def run(tuner, cycles, ladder=LADDER):
    return run_toy(toy_rules(Tempering(ladder, tuner)), oscillators(12), cycles)


@given(st.floats(0.01, 0.99), st.integers(1, 10**9))
def test_rounds_double_and_fill_their_share(share, cycles):
    ends = round_ends(share, cycles)
    assert ends[-1:] == ([int(share * cycles)] if share * cycles >= SHORTEST_ROUND else [])
    lengths = np.diff([0, *ends])
    assert all(length >= SHORTEST_ROUND for length in lengths)
    assert all(abs(later - 2 * earlier) <= 2 for earlier, later in pairwise(lengths))


def test_each_round_is_recorded_and_failure_is_told(caplog):
    def creep(rounds):
        return Proposal(rounds[-1].temperatures + np.array([0, 5, 0]), False, {"x": np.array([np.nan, 1])}, "Try X.")

    record = run(Scripted(creep), 200)
    *rounds, frozen = json.loads(json.dumps(record.notes, allow_nan=False))
    samples = record.samples()
    assert [(note["round"], note["cycle"]) for note in rounds] == [(1, 25), (2, 77), (3, 180)]
    for note in rounds:
        cycles = samples[note["start"] : note["cycle"]]
        assert np.all(cycles.temperature == note["temperatures"])
        np.testing.assert_allclose(note["acceptance"], np.nanmean(cycles.swap_probability, axis=0))
        assert samples.temperature[note["cycle"]].tolist() == note["next_temperatures"]
        assert note["diagnostics"] == {"x": [None, 1]}
    assert (frozen["kind"], frozen["temperatures"], frozen["converged"]) == ("ladder_frozen", [300, 325, 400], False)
    np.testing.assert_array_equal(samples.production, np.arange(200) >= 180)
    (warning,) = (each.message for each in caplog.records if each.levelno == logging.WARNING)
    assert all(words in warning for words in ("did not converge", "Try X.", "longer run"))


def test_two_converged_rounds_in_a_row_freeze_the_ladder(caplog):
    record = run(Scripted(lambda rounds: Proposal(LADDER, converged=len(rounds) != 2)), 840)
    assert [note["converged"] for note in record.notes] == [True, False, True, True, True]
    assert record.samples().production.argmax() == record.notes[-1]["cycle"] == round_ends(0.9, 840)[3] < 400
    assert not caplog.records


def test_a_run_too_short_or_a_ladder_too_small_is_left_alone(caplog):
    assert run(Feedback(), 200, [300, 400]).samples().production.all()
    assert not caplog.records
    assert run(Feedback(), 95).samples().production.all()
    assert "too short" in caplog.text
    assert "96 ps" in caplog.text


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (LADDER, "must return a Proposal"),
        (Proposal([300, 400]), "keeps its count, which is 3"),
        (Proposal([300, 400, 350]), "must increase"),
        (Proposal([300, np.nan, 400]), "Cannot read"),
        (Proposal([290, 350, 400]), "must stay 300 K"),
        (Proposal(LADDER, diagnostics={"x": object()}), "cannot record"),
    ],
)
def test_a_bad_answer_is_named(answer, message):
    with pytest.raises(InputError, match=f"Scripted.tune gave a bad answer after round 1.*{message}"):
        run(Scripted(lambda rounds: answer), 30)


def test_what_cannot_work_is_refused_at_once():
    for tuner in (Feedback, "feedback"):
        with pytest.raises(InputError, match="with its parentheses"):
            Tempering(LADDER, tuner)
    with pytest.raises(InputError, match="above the ceiling"):
        Tempering(LADDER, RateControl(ceiling=350))
    with pytest.raises(InputError, match="at least two temperatures"):
        Tempering([300], RateControl())
    with pytest.raises(InputError, match="cannot tune a fragment run"):
        Tuning(Overlap(), LADDER, Grid(3), fragments=True)


class Invented:
    """A history of oscillators that is made up as it is read. A frame holds its energy."""

    def __init__(self, grid, layers, cycles, settling=lambda cycle: False):
        self.grid, self.cycles, self.settling = grid, cycles, settling
        self.state = np.tile(np.arange(grid.size), layers)
        self.temperatures = np.tile(np.geomspace(300, 400, grid.rungs), grid.columns)
        self.replicas = Replicas(*[np.zeros_like(self.state)] * 7)
        self.replicas.state = self.state

    def energy(self, cycle):
        return np.random.default_rng(cycle).gamma(30, BOLTZMANN * self.temperatures[self.state])

    def samples(self, start, stop):
        probability = np.full((stop - start, len(self.grid.pairs)), np.nan)
        for cycle in range(start, stop):
            tried = [] if self.settling(cycle) else self.grid.pairs_in(cycle)
            probability[cycle - start, tried] = np.array(tried) / len(self.grid.pairs)
        energies = np.array([self.energy(cycle) for cycle in range(start, stop)])
        return SimpleNamespace(
            enthalpy=lambda pressure: energies,
            state=np.tile(self.state, (stop - start, 1)),
            temperature=np.tile(self.temperatures, (stop - start, 1)),
            swap_probability=probability,
        )

    def frame_cycles(self):
        return np.arange(0, self.cycles, 10)

    def frame(self, index, replica):
        return self.energy(10 * index)[replica]

    def box(self, index, replica):
        return None

    def situation(self, cycle):
        return SimpleNamespace(
            cycle=cycle,
            seed=1,
            planned_cycles=self.cycles,
            cycle_time=1.0,
            replicas=self.replicas,
            history=self,
            pressure=None,
        )


def test_columns_are_pooled_and_settling_is_left_out():
    history = Invented(Grid(3, 2), layers=1, cycles=80, settling=lambda cycle: cycle < 40)
    reader = RoundReader(history, history.grid, 6)
    assert reader.measure(0, 40) is None
    measured = reader.measure(0, 80)
    np.testing.assert_allclose(measured.acceptance, np.array([0 + 2, 1 + 3]) / 2 / 7)
    assert measured.flow.up[0] == 2 * 20


def test_a_round_spent_settling_keeps_the_ladder():
    history = Invented(Grid(3), layers=1, cycles=400, settling=lambda cycle: True)
    tuning = Tuning(EqualRejection(), LADDER, history.grid, fragments=True)
    step = tuning.step(history.situation(0), None)
    while step.stop:
        step = tuning.step(history.situation(step.stop), step.memory)
    np.testing.assert_array_equal(step.temperatures, LADDER)
    assert "settling" in step.notes[-1]["advice"]


def test_memory_does_not_grow_with_the_round():
    def peak(cycles):
        history = Invented(Grid(20), layers=200, cycles=cycles)
        tracemalloc.start()
        RoundReader(history, history.grid, 4000).measure(0, cycles)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2000) < 1.5 * peak(500) < 30e6


def test_restarts_have_the_boltzmann_distribution_of_their_new_temperature():
    history = Invented(Grid(3), layers=300, cycles=300)
    density = DensityOfStates.of([RoundReader(history, history.grid, 900).measure(0, 30)])
    ladder = np.array([300.0, 375.0, 400.0])
    restarts = boltzmann_restarts(density, ladder, 0, history.situation(300))
    reduced = np.array([restarts[index].positions for index in range(900)]).reshape(300, 3) / (BOLTZMANN * ladder)
    assert np.abs(reduced.mean(axis=0) - 30).max() < 5 * np.sqrt(30 / 300)
    assert boltzmann_restarts(density, ladder, 280, history.situation(300)) == {}


@pytest.mark.parametrize("restart", [True, False])
def test_overlap_restarts_each_round_but_not_production(restart):
    segments, toy, ends = [], oscillators(12), {}

    def watched(segment, random):
        outcome = toy(segment, random)
        segments.append(segment)
        ends[segment.cycle + 1, segment.replica] = outcome.positions
        return outcome

    run_toy(toy_rules(Tempering(LADDER, Overlap(share=0.9, tolerance=1e-9, restart=restart))), watched, 360)
    jumps = {s.cycle for s in segments if s.cycle and not np.array_equal(s.positions, ends[s.cycle, s.replica])}
    assert sorted(jumps) == (round_ends(0.9, 360)[1:-1] if restart else [])
