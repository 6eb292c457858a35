import json
import os
import pty
import re
import subprocess
from pathlib import Path

import mdtraj
import pytest

import openmm_ptopt as pt
from openmm_ptopt.cli.job import Job
from openmm_ptopt.cli.jobfile import PREPARATION_KEYS
from openmm_ptopt.storage.reader import RunReader
from support.commands import PATIENCE, PTOPT, ptopt
from support.systems import DIPEPTIDE, contents

ROOT = Path(__file__).parents[2]
BRIEF = ["--time", "1us", "--wall-time", "0.001s", "--platform", "CPU"]  # sets a run up, and stops it at once


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """A job in a folder of its own, run from elsewhere."""
    folder = tmp_path_factory.mktemp("job")
    pt.Model.from_sequence("AGAA").write_pdb(folder / "peptide.pdb")
    (folder / "job.toml").write_text(
        'input = "peptide.pdb"\nreference = "peptide.pdb"\nout = "run"\ntime = "9 ns"\n'
        "temperatures = [300, 350, 400]\nsteps_per_cycle = 25\nframe_interval = '0.5 ps'\nplatform = 'cpu'\n"
    )
    result = ptopt("run", folder / "job.toml", "--time", "2ps", "--seed", 3)
    assert result.returncode == 0, result.stderr
    return folder / "run", result.stderr


def test_a_run_tells_its_path_size_and_progress_in_plain_lines_and_ends_with_a_report(job):
    directory, log = job
    for expected in [
        "fused",
        "CPU",
        "size on disk",
        "ns/day",
        "time left",
        "acceptance",
        "RMSD",
        "round trips",
        "Do not",
    ]:
        assert expected in log
    assert "\x1b" not in log
    assert (directory / "report.html").exists()


def test_status_for_people_and_for_scripts(job):
    facts = json.loads(ptopt("status", job[0], "--json").stdout)
    assert (facts["status"], facts["cycles"], facts["seed"]) == ("finished", 20, 3)
    assert facts["temperatures"] == [300, 350, 400]
    assert facts["lowest_energy"] == RunReader(job[0]).samples().potential_energy.min()
    assert "Finished at 2 ps of 2 ps" in ptopt("status", job[0]).stdout


def test_export_gives_a_trajectory(job, tmp_path):
    assert ptopt("export", job[0], "--temperature", "300", "-o", tmp_path / "cold.pdb").returncode == 0
    assert mdtraj.load(tmp_path / "cold.pdb").n_frames == 4


def test_a_terminal_gets_a_live_display(job, tmp_path):
    reader, terminal = pty.openpty()
    command = [*PTOPT, "run", DIPEPTIDE, "--out", tmp_path, "--time", "1us", "--platform", "CPU"]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"round trips") < 2:
            shown += os.read(reader, 4096)
        process.terminate()
        assert process.wait(PATIENCE) == 143
    os.close(reader)
    assert b"\x1b[" in shown
    assert b"ns/day" in shown


def test_without_a_ladder_one_is_chosen_by_size_and_tuned(tmp_path):
    def settings(name, *arguments):
        result = ptopt("run", *arguments, "--out", tmp_path / name, *BRIEF)
        assert (result.returncode, "ptopt resume" in result.stderr) == (0, True), result.stderr
        return RunReader(tmp_path / name).settings

    small, large = settings("small", DIPEPTIDE), settings("large", ROOT / "examples/chignolin.toml", "--replicas", 9)
    assert (small.grid.rungs, large.grid.rungs) == (4, 9)
    assert (small.method["temperatures"][0], small.method["temperatures"][-1]) == (280, 500)
    assert small.method["tuner"] is not None
    assert settings("given", DIPEPTIDE, "--temperatures", "300,400").method["tuner"] is None
    rate = settings(
        "rate", DIPEPTIDE, "--tune", "Rate", "--tune-ceiling", "700K", "--replication-interval", "1ns"
    ).method
    assert (rate["tuner"]["options"]["ceiling"], rate["replication_interval"]) == (700, 1000)
    assert settings("fragments", "AAAAAA", "--fragment-lengths", "1,2").grid.columns == 2


def test_prepare_writes_the_molecule_and_spares_its_input(tmp_path):
    path = tmp_path / "ready.pdb"
    assert "10 residues, 138 atoms" in ptopt("prepare", "GYDPETGTWG", "-o", path).stdout
    before = path.read_bytes()
    assert ptopt("prepare", path, "-o", path, "--ph", 2).returncode == 2
    for key in ("reference", "starts"):
        (tmp_path / "job.toml").write_text(f'input = "AAAA"\n{key} = "ready.pdb"')
        refused = ptopt("prepare", tmp_path / "job.toml", "-o", path)
        assert refused.returncode == 2 and "one of the inputs" in refused.stderr
    assert path.read_bytes() == before


def test_a_report_replaces_no_other_kind_of_file(job):
    structure = job[0].parent / "peptide.pdb"
    before = structure.read_bytes()
    assert [ptopt("report", job[0], flag, structure).returncode for flag in ("-o", "--tables")] == [2, 2]
    assert structure.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "cause"), [('input = "AAA"', "must end in .toml"), ("<!DOCTYPE html>\n<html>404", "web page")]
)
def test_a_file_of_another_kind_is_named(tmp_path, text, cause):
    (tmp_path / "file.txt").write_text(text)
    assert cause in ptopt("prepare", tmp_path / "file.txt", "-o", tmp_path / "out.pdb").stderr


def test_a_resume_that_shortens_the_run_says_so(tmp_path):
    assert ptopt("run", DIPEPTIDE, "-o", tmp_path, *BRIEF).returncode == 0
    assert "will now end at 10 ps" in ptopt("resume", tmp_path, *BRIEF, "--time", "10").stderr


def test_a_resume_refuses_a_setting_of_the_start_as_such(tmp_path):
    refused, misspelt = (ptopt("resume", tmp_path, flag, 600) for flag in ("--tmax", "--tmie"))
    assert (refused.returncode, "--tmax is fixed when a run starts" in refused.stderr) == (2, True)
    assert (misspelt.returncode, "--time" in misspelt.stderr) == (2, True)
    assert "ptopt report" in ptopt("resume", tmp_path, "--reference", "1UAO").stderr


def test_info_names_versions_devices_and_vector_instructions():
    assert re.search(r"(?s)openmm +8\..*Vector instructions: (avx|sse|neon).*CPU", ptopt("info").stdout)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["chignolin.pdb"], "no file"),
        (["absent.toml"], "no file"),
        (["GYD?"], "?"),
        (["1UAO:A"], "--chains"),
        ([DIPEPTIDE, "--temperatures", "300,280"], "must increase"),
        ([DIPEPTIDE, "--temperatures", "300,300"], "repeated"),
        ([DIPEPTIDE, "--temperatures", ""], "empty"),
        ([DIPEPTIDE, "--tmin", "600"], "must be above"),
        ([DIPEPTIDE, "--replicas", "1e9"], "replicas"),
        ([DIPEPTIDE, "--replicas", "1000000000"], "limit"),
        ([DIPEPTIDE, "--time", "-1ns"], "must be positive"),
        ([DIPEPTIDE, "--time", "1e300"], "time"),
        ([DIPEPTIDE, "--timestep", "6fs"], "too long"),
        ([DIPEPTIDE, "--timestep", "4fs", "--constraints", "none"], "not constrained"),
        ([DIPEPTIDE, "--steps-per-cycle", "99999999999"], "steps_per_cycle"),
        ([DIPEPTIDE, "--tune", "feedbak"], "feedback"),
        ([DIPEPTIDE, "--tune", "feedback", "--tune-ceiling", "900"], "does not apply"),
        ([DIPEPTIDE, "--fragment-lengths", "9"], "9"),
        ([DIPEPTIDE, "--platform", "Metal"], "Metal"),
        ([DIPEPTIDE, "--forcefield", "ff00"], "ff00"),
        ([DIPEPTIDE, "--reference", "native.pdb"], "native.pdb"),
        ([DIPEPTIDE, "--temperature", "300"], "--temperatures"),
    ],
)
def test_a_mistake_exits_with_2_names_the_cause_and_writes_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = ptopt("run", "--out", "run", "--time", "1ps", *arguments)
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("command", [["resume"], ["status"], ["report"], ["export", "--replica", 0, "-o", "x.dcd"]])
def test_a_missing_run_is_named(tmp_path, command):
    result = ptopt(*command, tmp_path / "nowhere")
    assert (result.returncode, "nowhere" in result.stderr) == (2, True)


def test_control_characters_in_a_name_do_not_reach_the_terminal():
    assert "\\x1b[2J" in ptopt("status", "\x1b[2J").stderr


def test_the_manual_has_every_job_key():
    manual = (ROOT / "docs/jobs.md").read_text() + (ROOT / "docs/molecules.md").read_text()
    assert [key for key in [*Job.model_fields, *PREPARATION_KEYS] if f"`{key}`" not in manual] == []
