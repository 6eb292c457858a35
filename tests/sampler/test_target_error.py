"""Runs that stop when they are precise, on a double well in real dynamics."""

import json
import re
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import softmax

import openmm_ptopt as pt
from openmm_ptopt.analysis.structure import measurements
from openmm_ptopt.sampler import stopping
from openmm_ptopt.sampler.display import _Watch
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.commands import ptopt, running, wait_for_cycle
from support.systems import assert_same_run, contents, dipeptide, particles_in
from support.written_runs import Sketch, analysis_of

TARGET, CAP = 0.06, 3000


def start(directory, well="10*(x^2-1)^2-x+70*(y^2+z^2)", ladder=(300, 450), **options):
    dynamics = pt.Dynamics(timestep=0.1, friction=2, steps_per_cycle=10)
    options = {"seed": 1, "platform": "Reference", "workers": 1, "frame_interval": 3, "target_error": TARGET} | options
    return pt.ReplicaExchange(particles_in(well, 1), pt.Tempering(ladder), directory, dynamics=dynamics, **options)


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    with start(tmp_path_factory.mktemp("straight")) as exchange:
        assert exchange.run(CAP)
    return exchange.directory


@pytest.mark.slow
def test_the_run_stops_at_the_first_look_that_is_precise_and_converged_and_its_answer_holds(straight):
    run, result = RunReader(straight), pt.Result(straight)
    assert run.settings.repeats == stopping.REPEATS
    looks = [note for note in run.notes if note["kind"] == "assessment"]
    assert [look["converged"] and look["error"] <= TARGET for look in looks] == [False] * (len(looks) - 1) + [True]
    assert len(looks) > 1 and looks[-1]["cycle"] == run.cycles
    assert result.verdict().converged and result.populations().error[:2].max() == pytest.approx(looks[-1]["error"])
    x = np.linspace(-2, 2, 4001)
    exact = softmax(-(10 * (x**2 - 1) ** 2 - x) / (BOLTZMANN * 300)) @ (x > 0)
    value, error = result.average(lambda frames: frames.xyz[:, 0, 0] > 0, 300)
    assert abs(value - exact) < 4 * error < 5 * TARGET
    status = json.loads(ptopt("status", straight, "--json").stdout)
    assert (status["status"], status["converged"], status["error"]) == ("finished", True, looks[-1]["error"])


@pytest.mark.slow
def test_a_cap_a_kill_and_other_workers_change_neither_the_samples_nor_the_end(tmp_path, straight, caplog):
    with start(tmp_path) as exchange:
        assert not exchange.run(300)
        assert exchange.progress.error > TARGET
    assert "against the target of 0.06" in caplog.text
    forecast = float(re.search(r"It may take about ([\d.]+) [pn]s", caplog.text)[1])
    assert forecast == float(f"{forecast:.2g}")
    command = "resume", tmp_path, "--platform", "Reference", "--time", CAP, "--checkpoint-interval", 0.01
    with running(*command, "--workers", 2) as process:
        wait_for_cycle(tmp_path, 319, process)  # so the kill comes at the first look
    assert RunReader(tmp_path).cycles < RunReader(straight).cycles
    with pt.ReplicaExchange.resume(tmp_path, platform="Reference", workers=3) as exchange:
        assert exchange.run()
    assert_same_run(tmp_path, straight)


@pytest.mark.slow
def test_a_resume_may_tighten_the_target_or_go_on_to_a_time(tmp_path, straight):
    for name, content in contents(straight).items():
        (tmp_path / name).write_bytes(content)
    before = RunReader(tmp_path).snapshot
    with pt.ReplicaExchange.resume(tmp_path, platform="Reference") as exchange:
        assert exchange.run() and exchange.progress.cycle == before.cycle
    tighter = 0.99 * before.assessment.error
    ended = ptopt("resume", tmp_path, "--platform", "Reference", "--workers", 1, "--target-error", tighter)
    after = RunReader(tmp_path).snapshot
    assert after.cycle > before.cycle and after.assessment.error <= tighter
    assert "| error " in ended.stderr and "which meets the target" in ended.stderr
    assert "The error on its way to the target" in (tmp_path / "report.html").read_text()
    with pt.ReplicaExchange.resume(tmp_path, platform="Reference") as exchange:
        assert exchange.run(after.cycle + 7) and exchange.progress.cycle == after.cycle + 7


def test_a_target_that_a_resume_gives_is_kept_even_if_no_cycle_is_run(tmp_path):
    with start(tmp_path, target_error=None) as exchange:
        exchange.run(30)
    with pt.ReplicaExchange.resume(tmp_path, platform="Reference", target_error=0.01) as exchange:
        assert not exchange.run(10)
    snapshot = RunReader(tmp_path).snapshot
    assert (snapshot.cycle, snapshot.target_error, snapshot.assessment.cycle) == (30, 0.01, 30)


def test_a_small_target_has_more_frames_measured(tmp_path, monkeypatch):
    monkeypatch.setattr(measurements, "_MOST_STRUCTURES", 1)
    analysis = analysis_of(Sketch(cycles=1000, cycles_per_frame=1).write(tmp_path), 1000)
    analysis.run.snapshot = replace(analysis.run.snapshot, target_error=0.09)
    assert len(analysis.measurements.cycles) == 334  # every third, where it would be every fifth


def test_a_run_that_cannot_converge_says_why_and_stops(tmp_path, caplog):
    with start(tmp_path, "10*(x^2+y^2+z^2)", ladder=(1, 3000), repeats=1) as exchange:
        assert not exchange.run(CAP)
    assert "going on would not make it converge" in caplog.text and "hardly swap" in caplog.text


@pytest.mark.parametrize("target", [0, 5, -0.1, "small", True, float("nan")])
def test_a_bad_target_is_refused_before_anything_is_written(tmp_path, target):
    with pytest.raises(pt.InputError, match="must be a share"):
        start(tmp_path, target_error=target)
    assert contents(tmp_path) == {}


def test_the_advice_to_a_run_that_is_still_tuning_reaches_production(tmp_path):
    with pt.ReplicaExchange(
        dipeptide(), pt.Tempering([300, 400, 500], pt.Feedback()), tmp_path, target_error=0.1
    ) as run:
        run.run(30)
    verdict = pt.Result(tmp_path).verdict()
    assert "has none yet (tuning round" in str(verdict) and verdict.extension.endswith("--time 300ps")


def test_the_display_says_when_only_the_checks_are_waited_for(tmp_path):
    with start(tmp_path) as exchange:
        watch = _Watch(before := exchange.progress, tmp_path)
    now = replace(before, time=10, target_time=20, wall_seconds=before.wall_seconds + 1, error=TARGET / 2)
    others = replace(now, error=2 * TARGET), replace(now, target_time=10)
    assert ["a check" in watch.figures(each)["error"] for each in (now, *others)] == [True, False, False]


def test_a_search_takes_no_target(tmp_path):
    with pytest.raises(pt.InputError, match="search"):
        pt.ReplicaExchange(dipeptide(), pt.Tempering([300, 400], replication_interval=5), tmp_path, target_error=0.1)


def test_python_has_the_ladder_of_the_command_line_and_a_display_for_notebooks(tmp_path, monkeypatch, caplog):
    shown = []
    cell = SimpleNamespace(update=shown.append)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(HTML=str, display=lambda *_, **__: cell))
    with pt.ReplicaExchange(dipeptide(), directory=tmp_path / "python", seed=1, platform="CPU") as exchange:
        exchange.run(2, show_progress=True)
    assert "<progress" in shown[-1] and "2 ps of 2 ps" in shown[-1]
    monkeypatch.undo()
    ptopt("run", "ACE-Ala-NME", "-o", tmp_path / "cli", "--time", "2ps", "--platform", "CPU", "--wall-time", 1e-3)
    method = RunReader(tmp_path / "python").settings.method
    assert method == RunReader(tmp_path / "cli").settings.method
    assert method["temperatures"] == pt.default_ladder(dipeptide()).tolist()
