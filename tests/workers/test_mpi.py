"""Real MPI jobs on this machine."""

import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.clusters import MPIEXEC, environment, mpiexec
from support.commands import PATIENCE, PTOPT, wait_for_cycle
from support.general_states import run_under_pressure
from support.systems import DIPEPTIDE, assert_same_run, start

pytestmark = pytest.mark.skipif(MPIEXEC is None, reason="the mpich wheel is not installed")

SCRIPTS = Path(__file__).with_name("scripts.py")
COMMAND = PTOPT[1:]


@contextmanager
def job(command, **variables):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(**variables), text=True, **streams) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def finish(process):
    output, errors = process.communicate(timeout=PATIENCE)
    return process.returncode, output + errors


def outcome(command, **variables):
    with job(command, **variables) as process:
        return finish(process)


def assert_goes_on_like(directory, reference):
    """Resumed without MPI, the run begins with the cycles of the reference."""
    cycles = max(RunReader(directory).cycles + 3, 50)
    with pt.ReplicaExchange.resume(directory, platform="CPU") as exchange:
        assert exchange.run(0.04 * cycles)
    expected = RunReader(reference).samples().potential_energy
    np.testing.assert_array_equal(RunReader(directory).samples(0, 50).potential_energy, expected)


@pytest.mark.slow
def test_a_script_with_two_runs_and_an_analysis_gives_the_samples_of_threads(tmp_path, on_threads):
    status, log = outcome(mpiexec(3, SCRIPTS, "two_runs_and_analysis", tmp_path))
    assert status == 0, log
    assert_same_run(tmp_path / "runs" / "first", on_threads)
    assert_same_run(tmp_path / "runs" / "second", on_threads)
    assert log.count("cycles: 50") == log.count("a child sees None") == log.count("each: CPU, 2 workers") == 1
    marks = {path.name for path in tmp_path.glob("* by *")}
    assert marks == {"opened by 0", "propagated by 0", "propagated by 1", "propagated by 2"}


def test_states_with_parameters_and_a_pressure_give_the_samples_of_threads(tmp_path):
    status, log = outcome(mpiexec(2, SCRIPTS, "general_states", tmp_path / "ranks"))
    assert status == 0, log
    run_under_pressure(tmp_path / "threads")
    assert_same_run(tmp_path / "ranks", tmp_path / "threads")


def test_ranks_on_gpus_batch_their_segments_and_tell_the_mapping(tmp_path):
    status, log = outcome(mpiexec(2, SCRIPTS, "on_made_up_gpus", tmp_path))
    assert status == 0, log
    caveat, *lines = [line for line in log.splitlines() if line.startswith("Rank")]
    assert caveat.endswith("and 1 more: Made up.")
    assert [(line[:6], line.partition(": ")[2]) for line in lines] == [
        (f"Rank {rank}", f"GPU {rank}, 1 worker, 4 replicas in each Context") for rank in range(2)
    ]
    assert {path.name for path in tmp_path.glob("batch of 4*")} == {"batch of 4 on 0", "batch of 4 on 1"}
    assert RunReader(tmp_path / "run").cycles == 50


@pytest.mark.slow
def test_a_run_resumes_on_any_number_of_ranks_and_only_one_of_them_speaks(tmp_path, on_threads):
    with start(tmp_path, multiplex=2) as exchange:
        exchange.run(0.4)
    status, log = outcome(mpiexec(2, SCRIPTS, "resume_command", tmp_path, "--time", "2ps", "--platform", "CPU"))
    assert status == 0, log
    assert log.count("Running 8 replicas") == log.count("Ranks 0 to 1") == log.count("The report") == 1
    assert_same_run(tmp_path, on_threads)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rank", "how"), [*((rank, how) for how in ("raise", "SIGKILL") for rank in range(3)), (1, "SIGTERM")]
)
def test_a_fault_in_any_rank_ends_the_job_and_leaves_it_resumable(tmp_path, on_threads, rank, how):
    status, log = outcome(mpiexec(3, SCRIPTS, "fail", tmp_path, rank, how))
    assert status != 0
    if how != "SIGKILL":
        assert ("on purpose" if how == "raise" else "sent SIGTERM") in log
        assert rank == 0 or f"Rank {rank} on" in log
    assert RunReader(tmp_path).cycles > 0
    assert_goes_on_like(tmp_path, on_threads)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_all_ranks_stops_the_job_at_a_commit(tmp_path, on_threads, number):
    with start(tmp_path, multiplex=2):
        pass
    flags = ["--time", "1us", "--platform", "CPU", "--checkpoint-interval", 0.1]
    with job(mpiexec(3, *COMMAND, "resume", tmp_path, *flags)) as process:
        wait_for_cycle(tmp_path, 0, process)
        process.send_signal(number)  # mpiexec passes it on
        status, log = finish(process)
    assert status == 128 + number, log
    assert log.count("To go on: ptopt resume") == 1
    assert "Traceback" not in log
    assert_goes_on_like(tmp_path, on_threads)


@pytest.mark.parametrize("mistake", [["--tiem", "1ns"], ["--time", "1ns", "--platform", "Vulkan"]])
def test_a_mistake_gives_one_message_and_status_2(tmp_path, mistake):
    status, log = outcome(mpiexec(3, *COMMAND, "run", DIPEPTIDE, "--out", tmp_path / "run", *mistake))
    assert (status, log.count("Error"), log.count("Traceback")) == (2, 1, 0), log
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("rank", "variables", "message"),
    [(0, {}, "another launcher"), (0, {"MPI4PY_LIBMPI": "absent.so"}, "no MPI library"), (1, {}, "")],
)
def test_a_launcher_without_its_library_starts_no_run(tmp_path, rank, variables, message):
    command = [*PTOPT, "run", DIPEPTIDE, "--out", tmp_path / "run", "--time", "1ps"]
    status, log = outcome(command, OMPI_COMM_WORLD_SIZE="2", OMPI_COMM_WORLD_RANK=str(rank), **variables)
    assert (status, len(log.splitlines())) == (2, 1 - rank), log
    assert message in log
    assert not (tmp_path / "run").exists()


def test_a_rank_that_dies_before_the_run_does_not_leave_the_others_waiting_for_good(tmp_path):
    status, log = outcome(mpiexec(2, SCRIPTS, "die_before_the_run", tmp_path), PTOPT_MPI_WAIT="1s")
    assert status != 0
    assert "Rank 0 has waited 1 s" in log


def test_a_plain_run_in_a_batch_script_loads_no_mpi(tmp_path):
    script = (
        "import sys; from support.systems import start; start(sys.argv[1]).run(0.1); print('mpi4py' in sys.modules)"
    )
    variables = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0", "PYTHONPATH": str(SCRIPTS.parents[1])}
    assert outcome([sys.executable, "-c", script, tmp_path], **variables) == (0, "False\n")
