"""Fragments that each replica carries, on a harmonic chain whose residues differ in energy and in heat capacity."""

from dataclasses import replace

import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.methods.catalog import restore_method
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.fragments.weights import Heating
from openmm_ptopt.methods.states import Labels
from openmm_ptopt.methods.tuning import EqualRejection
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.commands import ptopt
from support.fragments import harmonic_chain
from support.plugin_systems import peptide
from support.statistics import by_state, deviation
from support.systems import assert_same_run
from support.toys import run_toy, toy_rules

ALLOWED, LADDER, KT = 4.5, np.array([300.0, 900.0]), BOLTZMANN * 300
DEPTHS = np.array([-60.0, 0.0, 25.0, -8.0, -30.0, 5.0])  # so that with no weights one fragment would take the top


def run(method, cycles):
    """With the memory at which fragments that move together are biased, in test_balance.py."""
    chain = harmonic_chain(len(DEPTHS), memory=0.7)

    def toy(segment, random):
        end = chain(segment, random)
        return replace(end, energy=end.energy + DEPTHS.sum(), residue_energies=end.residue_energies + DEPTHS)

    toy.atoms = chain.atoms
    return run_toy(toy_rules(method, residues=len(DEPTHS), multiplex=2), toy, cycles)


def deviations(recorder):
    """Of each residue's energy on the lowest rung, and of the carried fragment's on both."""
    samples = recorder.samples()[recorder.samples().production]
    cold = np.where(samples.state[..., None] == 0, samples.residue_energy - DEPTHS, 0).sum(axis=1) / 2
    depths = np.array([DEPTHS[slice(*span)].sum() for span in recorder.notes[-1]["fragments"]])
    lengths = np.diff(recorder.notes[-1]["fragments"]).ravel()
    heated = by_state((samples.fragment_energy - depths[samples.label]) / lengths[samples.label], samples.state, 2)
    return max(deviation(cold, 1.5 * KT), deviation(heated.mean(axis=2), 1.5 * BOLTZMANN * LADDER))


def top_shares(recorder):
    samples, stage = recorder.samples()[recorder.samples().production], recorder.snapshot.stage
    shares = np.bincount(samples.label[samples.state == 1], minlength=len(stage.labels.log_weights))
    return shares / shares.sum() / np.exp(stage.labels.log_weights[:, 0])


@pytest.mark.slow
def test_with_learnt_weights_there_is_no_bias_and_all_fragments_climb_alike():
    recorder = run(FragmentTempering(LADDER, [1, 2], exact=True), 3000)
    assert deviations(recorder) < ALLOWED
    assert top_shares(recorder).min() > 0.5 and top_shares(recorder).max() < 2
    assert recorder.samples(750).production.all() and not recorder.samples(0, 750).production.any()


@pytest.mark.slow
def test_with_wrong_weights_there_is_none_either(monkeypatch):
    right = Heating.free_energies
    errors = np.outer([2, -1, 0, 1, -2, 0.5], [0, 1])
    monkeypatch.setattr(Heating, "free_energies", lambda *given: right(*given) + errors)
    recorder = run(FragmentTempering(LADDER, 1, exact=True), 3000)
    assert deviations(recorder) < ALLOWED and top_shares(recorder).max() > 2


def test_that_check_fails_if_a_fragment_is_drawn_blindly_on_a_scaled_rung(monkeypatch):
    right = Labels.log_terms
    monkeypatch.setattr(Labels, "log_terms", lambda own, states, priced: right(own, states, priced) * (states.ndim > 1))
    assert deviations(run(FragmentTempering(LADDER, 1, exact=True), 1000)) > ALLOWED


def test_lengths_and_temperatures_adapt_and_are_then_frozen():
    method = FragmentTempering([300, 350, 900], [2, 3], exact=True, adaptive=True, tuner=EqualRejection())
    recorder = run(restore_method(method.describe()), 800)
    changes = [note for note in recorder.notes if note["kind"] == "lengths"]
    stage, frozen = recorder.snapshot.stage, recorder.notes[-1]
    assert any(note["lengths"] != [2, 3] for note in changes) and stage.stop is None and frozen["cycle"] == 200
    assert set(np.diff(stage.variants.fragments).ravel()) == set(changes[-1]["lengths"])
    assert stage.variants.temperatures[-2] == stage.states.temperatures[1] > 400


@pytest.mark.parametrize("option", [{"hold_time": 5}, {"settling_time": 0}, {"adaptive": True, "adapt_period": 2}])
def test_times_between_draws_are_refused(option):
    with pytest.raises(pt.InputError, match="does not apply"):
        FragmentTempering(LADDER, [1, 2], exact=True, **option)


@pytest.mark.slow
def test_a_real_run_resumes_to_the_same_samples_and_is_not_called_approximate(tmp_path):
    def start(name):
        method = pt.FragmentTempering([300, 400, 530], [1, 2], region="1-3", exact=True)
        options = {"dynamics": pt.Dynamics(steps_per_cycle=5), "seed": 1, "platform": "CPU", "workers": 1}
        return pt.ReplicaExchange(peptide("ACE-AAA-NME"), method, tmp_path / name, frame_interval=0.1, **options)

    with start("whole") as exchange:
        exchange.run(6)
    with start("parts") as exchange:
        exchange.reporters.append(lambda run: run.progress.cycle == 40 and run.stop())
        exchange.run(6)
    assert ptopt("resume", tmp_path / "parts", "--platform", "CPU", "--workers", 2).returncode == 0
    assert_same_run(tmp_path / "whole", tmp_path / "parts")
    stored = RunReader(tmp_path / "whole")
    assert stored.settings.replicas == 3 and len(np.unique(stored.samples().label)) == 5
    assert "approximate" not in str(pt.Result(tmp_path / "whole").verdict())
    assert "1 or 2 residues" in ptopt("status", tmp_path / "whole").stdout
