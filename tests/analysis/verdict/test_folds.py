"""Runs that look well by their swaps and energies, although their populations were never sampled."""

import re

import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.analysis import averages
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.fold_checks import by_rung
from openmm_ptopt.units import picoseconds
from support.systems import dipeptide
from support.written_runs import Folder, Sketch, analysis_of


def findings(result):
    return {finding.check: finding for finding in result.verdict().findings}


def test_replicas_that_are_all_stuck_unfolded(tmp_path):
    result = pt.Result(Sketch(Folder(conversion=0), unfolded_at_start=1.0).write(tmp_path))
    assert not result.verdict().converged
    assert "Only one fold was seen, and the reference never" in findings(result)["folds"].message
    value, error = result.folded_fraction(300)
    assert value == 0 and abs(value - (1 - Folder().unfolded(300.0))) <= 2 * error


@pytest.mark.parametrize(("ladder", "changes"), [([100, 115, 132], False), ([300, 390, 500], True)])
def test_thermal_noise_is_no_change_of_fold_but_another_basin_is(tmp_path, ladder, changes):
    options = {"seed": 1, "platform": "CPU", "workers": 1, "frame_interval": 1}
    with pt.ReplicaExchange(dipeptide(), pt.Tempering(ladder), tmp_path, **options) as exchange:
        exchange.run(120)
    assert findings(pt.Result(tmp_path))["folds"].passed is changes


def test_a_check_that_cannot_tell_withholds_converged(tmp_path):
    stuck = Sketch(Folder(heat=20, conversion=0), unfolded_at_start=0.5, cycles_per_frame=110).write(tmp_path)
    verdict = pt.Result(stuck).verdict()
    assert not verdict.converged
    assert "folds" in [finding.check for finding in verdict.undecided]
    assert "Undecided: With 37 frames" in str(verdict)


def test_transitions_are_counted_at_the_temperature_where_they_happen(tmp_path):
    def only_at_the_top(samples, folds):
        flips = (samples.state == 5) & (np.arange(len(folds)) % 100 == 50)[:, None]
        folds[:] = (np.cumsum(flips, axis=0) + np.arange(6)) % 2

    result = pt.Result(Sketch(Folder(heat=0)).write(tmp_path, tamper=only_at_the_top), equilibration=0)
    counts = {fold.name: by_rung(result._analysis, fold).tolist() for fold in result._analysis.folds}
    assert counts == {name: [0, 0, 0, 0, 0, 40] for name in ("the reference", "cluster 1", "cluster 2")}
    assert "40 times, most often at 420 K" in findings(result)["transitions"].message


def test_one_ladder_needs_more_transitions_than_repeats_do(tmp_path):
    def a_hundred_transitions(samples, folds):
        flips = np.zeros(folds.size, dtype=bool)
        flips[np.linspace(100, folds.size - 100, 100).astype(int)] = True
        folds[:] = (np.cumsum(flips.reshape(folds.shape[::-1]).T, axis=0) + np.arange(folds.shape[1])) % 2

    def finding(name, **layers):
        sketch = Sketch(Folder(heat=0), cycles=1000, cycles_per_frame=5, **layers)
        return findings(pt.Result(sketch.write(tmp_path / name, tamper=a_hundred_transitions), equilibration=0))

    assert finding("repeats", repeats=2)["transitions"].passed
    assert "at least 200 are needed" in finding("alone", multiplex=2)["transitions"].message


@pytest.mark.parametrize(("repeats", "factor"), [(1, 1.3), (2, 1.0)])
def test_one_ladder_has_wider_errors_on_averages_and_distributions(tmp_path, monkeypatch, repeats, factor):
    directory = Sketch(Folder(heat=20), cycles=1000, repeats=repeats).write(tmp_path)

    def errors():
        result = pt.Result(directory)
        bins = result.distribution("rmsd", temperature=300, bins=2).density.error
        return np.array([result.average("rmsd", 300).error, result.folded_fraction(300).error, *bins])

    stated = errors()
    monkeypatch.setattr(averages, "_ONE_LADDER", 1.0)
    assert stated == pytest.approx(factor * errors())


def test_the_advice_leads_to_a_converged_run_in_a_few_steps(tmp_path):
    directory, lengths = Sketch(Folder(heat=20, conversion=0.02), cycles=10_000).write(tmp_path), [600]
    while not (verdict := judge(analysis_of(directory, lengths[-1]))).converged:
        (time,) = re.findall(r"--time (\S+)", str(verdict))
        lengths.append(round(picoseconds(time, "time")))
        assert lengths[-2] < lengths[-1] <= 10_000
    assert 2 <= len(lengths) <= 4


def test_repeats_that_disagree_are_named_and_widen_the_error(tmp_path):
    def favour_one_fold_in_one_repeat(samples, folds):
        folds[:, :6] &= np.random.default_rng(1).random((len(folds), 6)) < 0.2

    sketch = Sketch(Folder(heat=0), cycles=2000, repeats=4)
    alike = pt.Result(sketch.write(tmp_path / "alike"))
    assert alike.verdict().converged and findings(alike)["repeats"].passed
    apart = pt.Result(sketch.write(tmp_path / "apart", tamper=favour_one_fold_in_one_repeat))
    assert "The 4 repeats disagree" in findings(apart)["repeats"].message
    # Three repeats at 0.5 and one at 0.9 have a standard error of 0.1, which Student's t widens by 1.65.
    assert apart.folded_fraction(300).error == pytest.approx(0.165, abs=5 * alike.folded_fraction(300).error)


def test_a_result_and_its_verdict_show_themselves_as_html(tmp_path):
    model = pt.Model(dipeptide().topology, dipeptide().system, dipeptide().positions, name="<b>x")
    result = pt.Result(Sketch(cycles=100).write(tmp_path, model))
    assert result.verdict()._repr_html_() in result._repr_html_()
    assert "&lt;b&gt;x" in result._repr_html_() and "Do not rely" in result._repr_html_()
