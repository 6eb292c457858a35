"""Real processes that are signalled, killed or starved of disk."""

import json
import resource
import signal
import subprocess

import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.commands import PATIENCE, PTOPT, ptopt, running, wait_for_cycle
from support.systems import DIPEPTIDE, LADDER, assert_same_run, start


def endless(directory, checkpoint_interval):
    """The command for the run that `start` makes."""
    return [
        *("run", DIPEPTIDE, "--out", directory, "--time", "1us", "--temperatures", ",".join(map(str, LADDER))),
        *("--seed", 7, "--platform", "CPU", "--steps-per-cycle", 10, "--frame-interval", 0.2),
        *("--checkpoint-interval", checkpoint_interval),
    ]


def assert_resumes_as_if_never_stopped(directory, **options):
    total = 0.04 * (RunReader(directory).cycles + 20)
    with pt.ReplicaExchange.resume(directory, platform="CPU") as resumed:
        resumed.run(total)
    with start(directory.parent / "straight", **options) as straight:
        straight.run(total)
    assert_same_run(directory, straight.directory)


@pytest.mark.slow
def test_a_run_that_is_killed_again_and_again_gives_the_samples_of_an_undisturbed_one(tmp_path):
    directory, cycle = tmp_path / "run", 0
    # With a commit after nearly every cycle, most kills fall within one.
    resume = ["resume", directory, "--platform", "CPU", "--checkpoint-interval", 0.001]
    for command in [endless(directory, 0.001), resume, resume, resume]:
        with running(*command) as process:
            cycle = wait_for_cycle(directory, cycle + 5, process).cycles
        assert RunReader(directory).cycles >= cycle
    assert_resumes_as_if_never_stopped(directory)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_at_a_commit_and_says_how_to_go_on(tmp_path, number):
    directory = tmp_path / "my run"
    with running(*endless(directory, 0.2)) as process:
        committed = wait_for_cycle(directory, 0, process).cycles
        process.send_signal(number)
        log = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 128 + number
    assert f"ptopt resume '{directory}'" in log
    assert "Traceback" not in log
    assert RunReader(directory).cycles >= committed
    assert_resumes_as_if_never_stopped(directory)


def test_a_run_in_progress_can_be_read_but_not_written_by_another_process(tmp_path):
    directory = tmp_path / "run"
    with running(*endless(directory, 0.05)) as process:
        early = wait_for_cycle(directory, 0, process)
        energies = early.samples().potential_energy
        later = wait_for_cycle(directory, early.cycles, process)
        np.testing.assert_array_equal(later.samples(0, early.cycles).potential_energy, energies)
        assert len(early.samples()) == early.cycles
        assert np.all(later.samples().kinetic_energy > 0)
        assert json.loads(ptopt("status", directory, "--json").stdout)["status"] == "running"
        second = ptopt("resume", directory)
        assert (second.returncode, "Another run is writing" in second.stderr) == (2, True)
    assert json.loads(ptopt("status", directory, "--json").stdout)["status"] == "stopped"


@pytest.mark.slow
@pytest.mark.parametrize("frame_interval", [0.2, 100], ids=["frames", "samples"])
def test_a_full_disk_stops_the_run_with_its_last_commit_whole(tmp_path, frame_interval):
    """A limit on the size of a file fails a write just as a full disk does, and needs no privileges."""
    directory = tmp_path / "run"
    result = subprocess.run(
        [*PTOPT, *map(str, endless(directory, 0.02)), "--frame-interval", str(frame_interval)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000)),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert result.returncode == 1, result.stderr
    assert "Free some space" in result.stderr
    assert "Traceback" not in result.stderr
    assert RunReader(directory).cycles > 0
    assert_resumes_as_if_never_stopped(directory, frame_interval=frame_interval)
