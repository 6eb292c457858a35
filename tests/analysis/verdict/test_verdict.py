import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.systems import start
from support.written_runs import LADDER, Folder, Sketch, peptide, positions_of, twisted


def warnings(directory, **options):
    verdict = pt.Result(directory).verdict(**options)
    assert verdict.converged == (not verdict.warnings and not verdict.undecided)
    assert all(finding.message in str(verdict) and finding.advice for finding in verdict.warnings)
    return {finding.check: f"{finding.message} {finding.advice}" for finding in verdict.warnings}


def test_a_converged_run_passes_every_check(converged):
    verdict = pt.Result(converged).verdict()
    checks = {"length", "round_trips", "gaps", "boltzmann", "halves", "folds", "cis_bonds", "chirality", "blow_ups"}
    assert {finding.check for finding in verdict.findings if finding.passed} == checks | {
        "cold_replicas",
        "transitions",
    }
    assert verdict.converged
    assert "looks converged" in str(verdict)


def test_many_gaps_raise_no_false_alarm(tmp_path):
    """Each run makes over a hundred comparisons, of which several lie two standard errors apart by chance."""
    ladder = tuple(np.geomspace(300, 600, 30).tolist())
    for seed in range(3):
        sketch = Sketch(Folder(conversion=0.3), ladder, cycles=3000, cycles_per_frame=30, seed=seed)
        assert warnings(sketch.write(tmp_path / str(seed), reference=seed == 0)) == {}


def test_too_few_round_trips(tmp_path):
    ladder = tuple(np.geomspace(300, 2000, 30).tolist())
    found = warnings(Sketch(Folder(200, heat=0, conversion=1, memory=0), ladder, 200, 2).write(tmp_path))
    assert list(found) == ["round_trips"]
    assert f"ptopt resume {tmp_path} --time" in found["round_trips"]


def test_too_few_independent_samples_of_the_energy_or_of_the_shape(tmp_path):
    sluggish = Sketch(Folder(heat=0, conversion=1, memory=0.995), cycles=2000)
    assert "of the energy" in warnings(sluggish.write(tmp_path / "energy"))["length"]
    slow_to_fold = Sketch(Folder(heat=0, conversion=0.003), cycles=2000)
    found = warnings(slow_to_fold.write(tmp_path / "shape"))["length"]
    assert "of the shape" in found and "--frame-interval" not in found
    seldom_seen = Sketch(Folder(heat=0, conversion=1), cycles=2000, cycles_per_frame=100)
    assert "--frame-interval" in warnings(seldom_seen.write(tmp_path / "frames"))["length"]


def test_a_gap_that_hardly_swaps(tmp_path):
    found = warnings(Sketch(Folder(200, heat=0), ladder=(300, 315, 430, 450), cycles=6000).write(tmp_path))
    assert list(found) == ["gaps"]
    assert "315 K and 430 K" in found["gaps"]
    assert "near 368 K" in found["gaps"]


def test_a_thermostat_that_is_off_fails_the_boltzmann_test(tmp_path):
    found = warnings(Sketch(cycles=8000, true_ladder=(*LADDER[:-1], LADDER[-1] + 12)).write(tmp_path))
    assert list(found) == ["boltzmann"]
    assert "393 K and 420 K" in found["boltzmann"]


def test_halves_that_disagree_in_energy_or_in_shape(tmp_path):
    def drift(samples, folds):
        samples.potential_energy[:] -= np.linspace(0, 40, len(samples))[:, None]

    def fold_late(samples, folds):
        folds[len(folds) * 2 // 3 :] = 0

    assert "mean energy" in warnings(Sketch().write(tmp_path / "energy", tamper=drift))["halves"]
    late = Sketch(Folder(heat=0, conversion=1, memory=0)).write(tmp_path / "shape", tamper=fold_late)
    assert " nm" in warnings(late)["halves"]


@pytest.mark.parametrize("reference", [True, False])
def test_replicas_that_keep_their_fold_while_the_temperatures_mix(tmp_path, reference):
    frozen = Sketch(Folder(heat=20, conversion=0), unfolded_at_start=0.5).write(tmp_path, reference=reference)
    found = warnings(frozen)
    assert list(found) == ["folds"]
    assert "6 of 6 replicas never change fold" in found["folds"]
    assert pt.Result(frozen).mixing().round_trips > 100


def test_one_deep_fold_that_holds_the_lowest_temperature(tmp_path):
    sketch = Sketch(Folder(heat=45, conversion=0), unfolded_at_start=5 / 6)
    found = warnings(sketch.write(tmp_path))
    assert "round_trips" not in found
    assert "of the time at 300 K belongs to" in found["cold_replicas"]


def test_isomers_that_the_start_did_not_have(tmp_path):
    model = peptide()

    def visit(shape):
        def tamper(samples, folds):
            folds[::400, 3] = 2
            return [shape]

        return tamper

    found = warnings(
        Sketch().write(tmp_path / "cis", tamper=visit(twisted(model, positions_of(model), 2, "omega", 180)))
    )
    assert list(found) == ["cis_bonds"]
    assert "ALA 3 - ALA 4 in 0.42 %" in found["cis_bonds"]
    found = warnings(Sketch().write(tmp_path / "mirror", tamper=visit(-positions_of(model))))
    assert list(found) == ["chirality"]
    assert "CA of ALA 1" in found["chirality"]


def test_isomers_that_the_start_had_are_no_fault_unless_they_flip(tmp_path):
    model = peptide("AA[D-Ala]AAAAA")
    cis = pt.Model(model.topology, model.system, twisted(model, positions_of(model), 5, "omega", 180))
    assert warnings(Sketch().write(tmp_path / "kept", cis)) == {}

    def turn_trans(samples, folds):
        folds[::400, 3] = 2
        return [positions_of(model)]

    assert list(warnings(Sketch().write(tmp_path / "lost", cis, tamper=turn_trans))) == ["cis_bonds"]


def test_segments_that_blew_up(tmp_path):
    def blow_up(samples, folds):
        samples.retries[[3000, 3010], samples.state[[3000, 3010]].argmax(axis=1)] = 1

    found = warnings(Sketch().write(tmp_path, tamper=blow_up))
    assert list(found) == ["blow_ups"]
    assert "2 segments of 24,000 blew up, the coldest at 420 K" in found["blow_ups"]


def test_a_blow_up_before_equilibrium_is_told_but_no_fault(tmp_path):
    def blow_up(samples, folds):
        samples.retries[0, 0] = 1

    verdict = pt.Result(Sketch().write(tmp_path, tamper=blow_up), equilibration=10).verdict()
    assert verdict.converged
    assert any(finding.passed is None and "1 segment of" in finding.message for finding in verdict.findings)


def test_a_run_with_no_frame_in_equilibrium_is_not_called_converged(tmp_path):
    verdict = pt.Result(Sketch(cycles_per_frame=10_000).write(tmp_path), equilibration=10).verdict()
    assert "0 independent samples of the shape" in verdict.warnings[0].message


def test_pairing_by_arrival_is_remarked_on(tmp_path):
    with start(tmp_path, multiplex=2, asynchronous=True) as exchange:
        exchange.run(0.2)
    verdict = pt.Result(tmp_path).verdict()
    assert [finding.check for finding in verdict.findings if finding.remark] == ["asynchronous"]
    assert "Note: Replicas were paired" in str(verdict)


def test_a_run_is_not_compared_with_itself(converged):
    with pytest.raises(pt.InputError, match="itself"):
        pt.Result(converged).verdict(compare=converged)


@pytest.mark.slow
def test_runs_from_two_starts_agree_only_if_they_can_change_fold(tmp_path):
    def pair(folder):
        ladders = LADDER, (310, 340, 370, 400, 440)
        sketches = (Sketch(folder, ladders[start], unfolded_at_start=start, seed=start) for start in (0, 1))
        return [sketch.write(tmp_path / f"{folder.conversion}-{sketch.seed}") for sketch in sketches]

    folded, extended = pair(Folder())
    assert pt.Result(folded).verdict(compare=pt.Result(extended)).findings[0].passed
    folded, extended = pair(Folder(heat=0, conversion=0))
    assert list(warnings(folded, compare=extended)) == ["other_run", "folds"]


def test_a_short_run_cannot_show_agreement(converged, tmp_path):
    short = Sketch(cycles=40, seed=7).write(tmp_path / "short")
    assert "length" in warnings(short)
    verdict = pt.Result(converged).verdict(compare=short)
    assert [finding.check for finding in verdict.undecided] == ["other_run"]
    assert not verdict.converged and "too short to show that they agree" in str(verdict)


@pytest.mark.slow
def test_runs_that_cannot_be_compared(converged, search, tmp_path):
    other = Sketch(cycles=50).write(tmp_path / "other", peptide("GGGGGGGG"))
    hotter = Sketch(ladder=(500, 510), cycles=50).write(tmp_path / "hotter")
    for directory, words in ((other, "another molecule"), (search, "search"), (hotter, "share no temperature")):
        with pytest.raises(pt.InputError, match=words):
            pt.Result(converged).verdict(compare=directory)


def test_a_search_is_never_called_converged_nor_blamed_for_its_rates(search):
    verdict = pt.Result(search).verdict()
    assert "search" in verdict.headline
    assert not verdict.converged
    assert not verdict.warnings


def test_mixing_agrees_with_the_counts_that_the_run_kept(tuned, fragments):
    run, mixing = RunReader(tuned), pt.Result(tuned).mixing()
    assert mixing.acceptance == pytest.approx(run.snapshot.tally.acceptance, abs=1e-6)
    assert mixing.ladder_history[0].tolist() == [300, 310, 320, 600]
    assert mixing.temperatures.tolist() == run.snapshot.stage.states.temperatures.tolist() != [300, 310, 320, 600]
    assert 10 < mixing.round_trips < run.snapshot.tally.round_trips  # those of tuning do not count
    assert mixing.up_fraction == pytest.approx([1, 2 / 3, 1 / 3, 0], abs=0.15)

    run, mixing = RunReader(fragments), pt.Result(fragments).mixing()
    assert mixing.round_trips == run.snapshot.tally.round_trips
    assert mixing.paths.tolist() == run.samples().state.tolist()
    for note in run.notes:
        assert mixing.fragment_lengths[note["cycle"]].tolist() == note["lengths"]
    assert len(run.notes) > 3
