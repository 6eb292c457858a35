"""Jobs of Debian's Open MPI, on a machine with two cores or more."""

import os
import signal
import subprocess
import sys

import pytest

from openmm_ptopt.storage.reader import RunReader
from support.clusters import MPIEXEC, OPEN_MPI, SCRIPTS, environment, mpiexec, outcome
from support.commands import PATIENCE, PTOPT, wait_for_cycle
from support.systems import DIPEPTIDE, assert_same_run, start

pytestmark = pytest.mark.usefixtures("loopback")

LAUNCHER = "mpiexec.openmpi"
RUN = [*PTOPT, "run", DIPEPTIDE, "--time", "1ps", "--out"]


def script(options, *arguments):
    return outcome([LAUNCHER, *options.split(), sys.executable, SCRIPTS, *arguments], **OPEN_MPI)


def test_a_script_with_two_runs_and_an_analysis_gives_the_samples_of_threads(tmp_path, on_threads):
    status, log = script("-n 3 --oversubscribe", "two_runs_and_analysis", tmp_path)
    assert status == 0, log
    for name in ("first", "second"):
        assert_same_run(tmp_path / "runs" / name, on_threads)
    assert log.count("cycles: 50") == log.count("a child sees None") == 1
    assert len(list(tmp_path.glob("propagated by *"))) == 3


@pytest.mark.parametrize("bound", [True, False])
def test_a_rank_is_bound_to_one_core_unless_the_advice_is_taken(tmp_path, bound):
    status, log = script("-n 1" if bound else "-n 1 --bind-to none", "on_all_cores", tmp_path)
    assert status == 0, log
    assert ("Give mpiexec the option --bind-to none" in log) == bound
    assert (f"CPU, {min(len(os.sched_getaffinity(0)), 8)} workers" in log) != bound


@pytest.mark.parametrize(("rank", "how"), [(0, "raise"), (1, "raise"), (1, "SIGKILL")])
def test_a_fault_in_a_rank_ends_the_job_and_keeps_its_commits(tmp_path, rank, how):
    status, log = script("-n 2", "fail", tmp_path, rank, how)
    assert status != 0
    assert ("on purpose" if how == "raise" else "signal 9") in log
    assert RunReader(tmp_path).cycles > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_mpiexec_stops_the_job_at_a_commit(tmp_path, number):
    start(tmp_path).close()
    command = [LAUNCHER, "-n", "2", *PTOPT, "resume", tmp_path, "--time", "1us", "--checkpoint-interval", "0.1"]
    streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    variables = environment(**OPEN_MPI, OMPI_MCA_odls_base_sigkill_timeout="5")  # as the manual advises
    with subprocess.Popen(command, env=variables, **streams) as process:
        try:
            wait_for_cycle(tmp_path, 0, process)
        finally:
            process.send_signal(number)
        log = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode != 0
    assert (log.count("To go on: ptopt resume"), log.count("Traceback")) == (1, 0), log


def test_ranks_with_different_commands_are_refused(tmp_path):
    status, log = outcome([LAUNCHER, "-n", 1, *RUN, tmp_path / "A", ":", "-n", 1, *RUN, tmp_path / "B"], **OPEN_MPI)
    assert (status, log.count("PTOPT_MPI=0")) == (2, 1), log
    assert not list(tmp_path.iterdir())


def test_mpichs_launcher_with_open_mpis_library_starts_no_run(tmp_path):
    assert MPIEXEC, "the mpich wheel is not installed"
    status, log = outcome(mpiexec(2, *RUN[1:], tmp_path / "run"), **OPEN_MPI)
    assert (status, log.count("(Open MPI) belongs to another launcher")) == (2, 1), log
    assert not list(tmp_path.iterdir())


def test_nor_does_the_reverse(tmp_path):
    variables = {name: value for name, value in OPEN_MPI.items() if name != "MPI4PY_LIBMPI"}
    status, log = outcome([LAUNCHER, "-n", 2, *RUN, tmp_path / "run"], **variables)
    assert status != 0 and "unsupported PMI version" in log, log  # MPICH aborts, with words of its own
    assert not list(tmp_path.iterdir())
