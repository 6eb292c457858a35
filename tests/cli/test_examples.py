"""Every job and Python script in examples/ starts."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.commands import PATIENCE, ptopt

EXAMPLES = Path(__file__).parents[2] / "examples"
# For each job: its atoms, its states and its tuner.
JOBS = {
    "ala16_mfrem": (172, 16, None),
    "alanine_windows": (22, 19, None),
    "bba5_multiplexed": (385, 7, None),
    "chignolin": (138, 5, None),
    "chignolin_mfrem": (138, 16, None),
    "cyclic_pentapeptide": (42, 6, None),
    "gb1_hairpin_overlap": (247, 7, "Overlap"),
    "klvffae_dimer": (268, 12, "Feedback"),
    "oxytocin": (136, 8, "Feedback"),
    "trp_cage": (304, 7, None),
    "trp_cage_search": (304, 4, "RateControl"),
    "villin_feedback": (596, 7, "Feedback"),
}


@pytest.mark.parametrize("job", sorted(EXAMPLES.glob("*.toml")), ids=lambda job: job.stem)
def test_each_job_runs_for_a_few_cycles(job, tmp_path, monkeypatch):
    monkeypatch.setattr("openmm_ptopt.cli.run._write_report", id)  # which would take longer than the run
    monkeypatch.setattr("openmm_ptopt.sampler.starts._LONGEST_HEATING", 0.1)  # and so would the coils
    flags = ["--time", "0.06ps", "--steps-per-cycle", 5, "--multiplex", 2, "--platform", "CPU", "--workers", 1]
    ended = ptopt("run", job, "--out", tmp_path, *flags)
    assert ended.returncode == 0, ended.stderr
    run = RunReader(tmp_path)
    tuner = run.settings.method.get("tuner")
    assert (run.settings.atoms, run.settings.grid.size, tuner and tuner["name"]) == JOBS[job.stem]
    assert run.cycles == 3 and np.isfinite(run.samples().potential_energy).all()
    assert (
        ("DistanceDielectric" in run.system_xml) == bool(run.settings.method.get("adaptive")) == ("mfrem" in job.stem)
    )


def test_the_go_model_is_built_and_tuned(tmp_path):
    pt.Model.from_sequence("AAAAAAAA").write_pdb(tmp_path / "chain.pdb")
    command = [sys.executable, EXAMPLES / "go_model.py", "chain.pdb", "run", "--time", "600ps"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=PATIENCE)
    run = RunReader(tmp_path / "run")
    assert (run.settings.atoms, run.cycles) == (8, 100)
    assert [note["kind"] for note in run.notes] == ["tuning_round", "ladder_frozen"]
