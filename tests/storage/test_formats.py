"""Runs that a release has stored open whole, and resume, in every later one. The directories are never rewritten."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.layout import FORMAT_VERSION
from openmm_ptopt.storage.reader import RunReader
from support.commands import ptopt

FORMATS = Path(__file__).with_name("formats")
RUNS = sorted(path.parent for path in FORMATS.glob("*/*/settings.json"))


@pytest.fixture(params=RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def stored(request, tmp_path):
    """A copy of a run that was stopped halfway, and what `ptopt status --json` said of it then."""
    status = json.loads(request.param.with_suffix(".json").read_text())
    return shutil.copytree(request.param, tmp_path / "run"), status


def test_there_are_runs_of_every_format():
    assert {int(run.parent.name) for run in RUNS} == set(range(1, FORMAT_VERSION + 1))


def test_a_stored_run_opens_whole(stored):
    directory, status = stored
    now = json.loads(ptopt("status", directory, "--json").stdout)
    assert {key: now[key] for key in status} == status
    result = pt.Result(directory)
    assert result.cycle_energies().shape == (status["cycles"], status["replicas"])
    assert result.lowest_energy == status["lowest_energy"]
    assert np.isfinite(result.rmsd()).all()
    assert result.verdict().findings


def test_a_stored_run_resumes_to_its_end(stored):
    directory, status = stored
    before = RunReader(directory)
    energies = before.samples().potential_energy
    with pt.ReplicaExchange.resume(directory, platform="CPU", workers=1) as exchange:
        assert exchange.run() == (status.get("target_error") is None)  # one with a target only reaches its cap
        assert exchange.progress.time == pytest.approx(status["target_time"])
    after = RunReader(directory)
    np.testing.assert_array_equal(after.samples(0, before.cycles).potential_energy, energies)
    assert after.notes[: len(before.notes)] == before.notes
    assert len(after.notes) > len(before.notes) > 0 or status["method"] == "HamiltonianExchange"  # which has none
    assert not after.samples().retries.any()
