"""Whole runs whose segments begin with Monte Carlo moves."""

import json
import logging
from functools import cache

import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.engine.moves.catalog import find_moves
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.storage.reader import RunReader
from support.commands import ptopt
from support.moves import Trials
from support.plugin_systems import peptide
from support.statistics import mean_and_error
from support.systems import assert_same_run, dipeptide, particles_in, start, with_force

PROLINE = "ACE-Pro-NME"
ALLOWED = 4.5  # standard errors


@cache
def cis_proline():
    model = peptide(PROLINE)
    flips = [move for move in find_moves(model.topology, model.system, "proline") if move.kind == "isomer"]
    flipped = Trials(model.system, model.topology, flips, 1, copies=1).run(model.positions._value, 1e9)[0, 0]
    assert Stereochemistry(model.topology).cis(flipped).tolist() == [True, False]
    return pt.Model(model.topology, model.system, flipped)


def cis_series(directory, seed, isomers, starts=None, model=None):
    """For each frame, the share of the four replicas in which the bond before proline is cis."""
    dynamics = pt.Dynamics(steps_per_cycle=25, moves=10, isomers=isomers)
    with start(directory, model or peptide(PROLINE), seed=seed, dynamics=dynamics, starts=starts) as exchange:
        exchange.run(5 if isomers == "none" else 50)
    run = RunReader(directory)
    frames = np.array(list(run.frames([(frame, slice(None)) for frame in range(len(run.frame_cycles()))])))
    cis = Stereochemistry(run.molecule.topology).cis(frames)
    assert not cis[..., 1].any()
    return cis[..., 0].mean(axis=1)


@pytest.mark.slow
def test_a_prolines_cis_share_is_the_same_from_a_cis_and_a_trans_start(tmp_path):
    from_trans, one_error = mean_and_error(cis_series(tmp_path / "trans", 1, "proline")[20:])
    from_cis, other_error = mean_and_error(cis_series(tmp_path / "cis", 2, "proline", [cis_proline()])[20:])
    error = np.hypot(one_error, other_error)
    assert abs(from_cis - from_trans) < ALLOWED * error < min(from_trans, 1 - from_trans)
    finding = next(each for each in pt.Result(tmp_path / "trans").verdict().findings if each.check == "cis_bonds")
    assert finding.passed


def test_without_isomers_a_bond_stays_as_it_is_and_a_start_must_match(tmp_path):
    assert cis_series(tmp_path / "cis", 1, "none", model=cis_proline()).min() == 1
    with pytest.raises(pt.InputError, match="another isomer"):
        cis_series(tmp_path / "mixed", 1, "none", [cis_proline()])


def test_workers_and_resumes_change_no_sample_and_no_count(tmp_path):
    dynamics = pt.Dynamics(steps_per_cycle=10, moves=20, isomers="all")
    with start(tmp_path / "whole", dynamics=dynamics) as exchange:
        exchange.run(1.2)
    with start(tmp_path / "parts", dynamics=dynamics, workers=2) as exchange:
        exchange.run(0.52)
    with pt.ReplicaExchange.resume(tmp_path / "parts", platform="CPU", workers=2) as exchange:
        exchange.run(1.2)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")
    whole, parts = (RunReader(tmp_path / name).snapshot.tally.moves for name in ("whole", "parts"))
    np.testing.assert_array_equal(whole, parts)
    assert whole[..., 0].sum(axis=1).tolist() == [30 * 20] * 4 and whole[..., 2].sum(axis=1).all()


def test_a_run_without_moves_stores_nothing_of_them(tmp_path):
    for name, moves in {"default": {}, "none": {"moves": "none"}}.items():
        with start(tmp_path / name, dynamics=pt.Dynamics(steps_per_cycle=10, **moves)) as exchange:
            exchange.run(0.2)
    assert_same_run(tmp_path / "default", tmp_path / "none")
    stored = json.loads((tmp_path / "none" / "settings.json").read_text())
    assert not stored.keys() & {"moves", "isomers", "turning_bonds"}


@pytest.mark.parametrize(("sequence", "steps", "trials"), [("ACE-Ala-NME", 250, 125), ("GYDPETGTWG", 10, 80)])
def test_auto_is_settled_when_the_run_is_made(tmp_path, sequence, steps, trials):
    start(tmp_path, peptide(sequence), dynamics=pt.Dynamics(steps_per_cycle=steps, moves="auto")).close()
    assert RunReader(tmp_path).settings.moves == trials


def test_auto_gives_the_hot_rungs_most_of_the_trials(tmp_path):
    with start(tmp_path, dynamics=pt.Dynamics(steps_per_cycle=80, moves="auto")) as exchange:
        exchange.run(0.32)
    tried = RunReader(tmp_path).snapshot.tally.moves[..., 0].sum(axis=1)
    assert np.all(np.diff(tried) > 0) and abs(tried.mean() - 40) <= 0.5


def test_the_flags_reach_the_run_and_its_status_has_the_counts(tmp_path):
    flags = ["--time", "2ps", "--temperatures", "300,400", "--moves", "40", "--isomers", "proline", "--platform", "CPU"]
    ended = ptopt("run", PROLINE, "--out", tmp_path / "run", *flags)
    assert ended.returncode == 0, ended.stderr
    counts = json.loads(ptopt("status", tmp_path / "run", "--json").stdout)["moves"]
    assert counts.keys() == {"pivot", "isomer"}
    assert np.sum([each["tried"] for each in counts.values()], axis=0).tolist() == [80, 80]
    assert f"of {sum(counts['isomer']['tried'])} isomer" in ptopt("status", tmp_path / "run").stdout


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"moves": "many"}, "'auto', 'none' or a number"),
        ({"moves": -1}, "whole number"),
        ({"moves": True}, "whole number"),
        ({"moves": 2**40}, "limit"),
        ({"isomers": True}, "'none', 'proline' or 'all'"),
        ({"moves": "none", "isomers": "all"}, "needs moves"),
    ],
)
def test_bad_settings_are_named(options, problem):
    with pytest.raises(pt.InputError, match=problem):
        pt.Dynamics(**options)


@pytest.mark.parametrize(
    ("model", "options", "problem"),
    [
        (lambda: with_force(dipeptide(), openmm.CustomExternalForce("x^2")), {"moves": "auto"}, "CustomExternalForce"),
        (lambda: particles_in("x^2", count=1), {"moves": 5}, "no bond that a move could turn"),
        (dipeptide, {"isomers": "proline"}, "no peptide bond before a proline"),
        (lambda: peptide("cyclo(GGAVG)"), {"isomers": "all"}, "A ring or fixed atoms"),
    ],
)
def test_moves_that_cannot_be_made_are_refused_before_anything_is_written(tmp_path, model, options, problem):
    with pytest.raises(pt.InputError, match=problem):
        start(tmp_path / "run", model(), dynamics=pt.Dynamics(**options))
    assert not (tmp_path / "run").exists()


def test_bonds_that_a_loop_holds_are_named_and_left_out(tmp_path, caplog):
    model = pt.Model.from_sequence("CGGCP", disulfides="1-4")
    with caplog.at_level(logging.WARNING):
        start(tmp_path, model, dynamics=pt.Dynamics(isomers="all"), minimize=False).close()
    assert "GLY 2 - GLY 3" in caplog.text
    assert [label[-5:] for label in RunReader(tmp_path).settings.turning_bonds] == ["PRO 5"]
