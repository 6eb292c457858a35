"""Parameters, pressure, labels and repeats, through the real loop on toys with exact answers."""

from dataclasses import replace

import numpy as np
import pytest

from openmm_ptopt.methods import states as states_module
from openmm_ptopt.methods.method import Plan, Stage
from openmm_ptopt.methods.states import Labels, States
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import Overlap
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import expected_bytes
from openmm_ptopt.units import BAR, BOLTZMANN
from support.statistics import by_state, deviation
from support.toys import Outcome, ToyWorkers, oscillators, run_toy, toy_rules
from support.written_runs import peptide, write_toy_run

LADDER = np.array([300.0, 380.0, 480.0])
STIFFNESS = np.array([[1.0, 2.0, 3.0], [1.0, 0.7, 0.4]])  # (label, state)
ALLOWED, MEMORY = 4.5, 0.8


class Springs(Tempering):
    """States that differ in stiffness too. With weights, a replica's label chooses the row of STIFFNESS."""

    parameter_names = ("stiffness",)

    def __init__(self, log_weights=None):
        super().__init__(LADDER)
        self.log_weights, self.labelled = log_weights, log_weights is not None

    def plan(self, situation):
        states = replace(States.plain(LADDER), parameters=STIFFNESS[0, :, None])
        variants = replace(States.plain(np.tile(LADDER, 2)), parameters=STIFFNESS.reshape(-1, 1))
        labels = Labels(variants, np.array(self.log_weights, dtype=float)) if self.labelled else None
        return Plan(Stage(None, states, production=True, labels=labels))


def spring(segment, random, priced=True):
    """Three degrees of freedom, whose energy is given at unit stiffness."""
    stiffness = segment.parameters[:, 0]
    variance = BOLTZMANN * segment.temperature / stiffness[segment.state]
    positions = MEMORY * segment.positions + np.sqrt(variance * (1 - MEMORY**2)) * random.standard_normal((1, 3))
    energy = 0.5 * float(np.sum(positions[0] ** 2))
    return Outcome(positions, segment.velocities, energy, energy_shifts=priced * energy * (stiffness - 1))


def gas(segment, random):
    """Five ideal particles under a piston, whose volume is drawn anew in some cycles."""
    box = segment.box
    if box is None or random.random() > MEMORY:
        box = np.eye(3) * random.gamma(6, BOLTZMANN * segment.temperature / (BAR * segment.pressure)) ** (1 / 3)
    return Outcome(segment.positions, segment.velocities, 0.0, box=box)


@pytest.mark.parametrize("priced", [True, False], ids=["exact", "shifts left out"])
def test_states_that_differ_in_a_parameter(priced):
    samples = run_toy(toy_rules(Springs()), lambda *given: spring(*given, priced), 2500).samples(50)
    energy = by_state(samples.potential_energy, samples.state, 3)[..., 0]
    assert (deviation(energy, 1.5 * BOLTZMANN * LADDER / STIFFNESS[0]) < ALLOWED) == priced
    assert samples.energy_shift.shape == (2450, 3, 3)


@pytest.mark.parametrize("work", [BAR, 0.0], ids=["exact", "pV left out"])
def test_states_at_constant_pressure(monkeypatch, work):
    monkeypatch.setattr(states_module, "BAR", work)
    samples = run_toy(replace(toy_rules(Tempering(LADDER)), pressure=2.0), gas, 2500).samples(50)
    volume = by_state(samples.volume, samples.state, 3)[..., 0]
    assert (deviation(volume, 6 * BOLTZMANN * LADDER / (2 * BAR)) < ALLOWED) == bool(work)


def label_deviation(log_weights, believed):
    """Of the share of label 1 on each rung, and of the true energy on the lowest."""
    samples = run_toy(toy_rules(Springs(log_weights), multiplex=2), spring, 2500).samples(50)
    odds = np.exp(believed) * STIFFNESS**-1.5
    shares, energy = (
        by_state(each, samples.state, 3).mean(axis=2) for each in (samples.label, samples.potential_energy)
    )
    return max(deviation(shares, odds[1] / odds.sum(axis=0)), deviation(energy[:, 0], 1.5 * BOLTZMANN * LADDER[0]))


@pytest.mark.slow
@pytest.mark.parametrize("log_weights", [1.5 * np.log(STIFFNESS), [[0, 1, 2], [0, 0.5, 0]]], ids=["best", "wrong"])
def test_labels_are_exact_with_any_weights(log_weights):
    assert label_deviation(log_weights, believed=log_weights) < ALLOWED


@pytest.mark.slow
def test_that_check_fails_if_swaps_leave_out_the_weights():
    assert label_deviation(np.zeros((2, 3)), believed=1.5 * np.log(STIFFNESS)) > ALLOWED


def test_all_that_a_general_run_holds_is_stored_and_a_plain_run_stores_none_of_it(tmp_path):
    def toy(segment, random):
        return replace(spring(segment, random), box=gas(segment, random).box)

    weights = 1.5 * np.log(STIFFNESS)
    run = RunReader(write_toy_run(tmp_path / "all", peptide(), Springs(weights), toy, 41, repeats=2, pressure=2.0))
    samples, snapshot = run.samples(), run.snapshot
    assert set(samples.label.ravel()) == {0, 1}
    shifts, thermal = samples.potential_energy[..., None, None] * (STIFFNESS - 1), BOLTZMANN * LADDER
    assert np.exp(-samples.energy_shift / thermal) == pytest.approx(np.exp(weights - shifts / thermal).sum(axis=2))
    assert [np.linalg.det(each.box) for each in snapshot.replicas] == pytest.approx(samples.volume[-1])
    assert np.array_equal(run.box(20, 4), snapshot.replicas[4].box)
    assert [each.repeat for each in snapshot.replicas] == [0, 0, 0, 1, 1, 1]
    assert [each.energy for each in snapshot.lowest] == samples.potential_energy.reshape(-1, 2, 3).min(
        axis=(0, 2)
    ).tolist()
    assert snapshot.stage.labels.log_weights.tolist() == weights.tolist()
    assert snapshot.stage.variants.parameters[:, 0].tolist() == STIFFNESS.ravel().tolist()
    assert snapshot.stage.variants.pressures.tolist() == [2.0] * 6

    plain = RunReader(write_toy_run(tmp_path / "plain", peptide(), Tempering(LADDER), oscillators(3), 4, repeats=2))
    assert samples.arrays.keys() - plain.samples().arrays.keys() == {"energy_shift", "volume", "label"}
    assert expected_bytes(plain.settings, 1000) < expected_bytes(run.settings, 1000)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", [Tempering(LADDER, Overlap()), Tempering(LADDER, replication_interval=20)])
def test_nothing_passes_from_one_repeat_to_another(method, asynchronous):
    """Each conformation bears the stamp of the repeat in which it was made, whatever swaps or copies it."""

    def stamping(segment, random):
        stamp, inner = segment.replica // 6 + 1, oscillators(6)(replace(segment, positions=0), random)
        assert segment.positions[0, 0] in (0, stamp)
        return replace(inner, positions=np.full((1, 3), float(stamp)))

    run = run_toy(toy_rules(method, multiplex=2, repeats=3, asynchronous=asynchronous), stamping, 800)
    assert run.notes
    assert (np.sort(run.samples().state.reshape(800, 3, 6), axis=2) == [0, 0, 1, 1, 2, 2]).all()


@pytest.mark.slow
def test_repeats_have_the_exact_energies_and_are_uncorrelated():
    samples = run_toy(toy_rules(Tempering(LADDER), repeats=2), ToyWorkers(oscillators(12, MEMORY)), 2500).samples(50)
    first, second = (
        by_state(samples.potential_energy[:, own], samples.state[:, own], 3)[..., 0] - 6 * BOLTZMANN * LADDER
        for own in (slice(3), slice(3, 6))
    )
    assert max(deviation(each, 0) for each in (first, second, first * second)) < ALLOWED
