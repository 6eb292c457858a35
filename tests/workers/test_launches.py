"""Launches that would lose a run or waste a node. Slurm and Open MPI are made up here, and real in tests/external."""

import json
import os
import pty
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.workers.core_binding import binding_warning
from openmm_ptopt.workers.executors.numbering import Seats
from openmm_ptopt.workers.node_sharing import Placement
from support.clusters import MPIEXEC, SCRIPTS, dask_client, mpiexec, outcome
from support.commands import PATIENCE, PTOPT, ptopt
from support.systems import DIPEPTIDE, start

needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="the mpich wheel is not installed")
needs_two_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core cannot be left idle")

PRINT_LAUNCH = "from openmm_ptopt.workers.mpi.launcher import find_launch; print(find_launch())"
GPUS = [Device("CUDA", {"DeviceIndex": str(number)}, f"GPU {number}", batches=True) for number in range(2)]
CPU = choose_devices("CPU")


@pytest.mark.parametrize(
    ("terminal", "more", "expected"),
    [
        (True, {}, "None"),
        (False, {}, "Launch(rank=0, size=None"),
        (True, {"PMI_SIZE": "4"}, "None"),
        (True, {"PMI_SIZE": "4", "MPI_LOCALRANKID": "0"}, "Launch(rank=0, size=4"),
    ],
)
def test_only_the_shell_of_an_interactive_job_is_alone(terminal, more, expected):
    take_terminal = "import fcntl, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); " * terminal
    script = take_terminal + PRINT_LAUNCH
    variables = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "4000"} | more
    ours, theirs = pty.openpty()
    with open(ours), open(theirs) as stdin:  # noqa: PTH123 (descriptors)
        assert outcome([sys.executable, "-c", script], stdin, **variables)[1].startswith(expected)


@pytest.mark.parametrize(("name", "expected"), [("slurm_script", "None"), ("task", "Launch(rank=0, size=4")])
def test_a_batch_script_is_alone_though_it_was_submitted_from_a_step(tmp_path, name, expected):
    (tmp_path / name).write_text(f"SLURM_TASK_PID=$$ {shlex.join([sys.executable, '-c', PRINT_LAUNCH])}; exit")
    assert outcome(["sh", tmp_path / name], SLURM_STEP_NUM_TASKS="4", PMI_SIZE="4")[1].startswith(expected)


@needs_mpi
def test_ranks_that_inherit_an_interactive_jobs_port_make_one_run(tmp_path):
    status, log = outcome(mpiexec(2, SCRIPTS, "as_tasks_of_an_interactive_job", tmp_path))
    assert status == 0, log
    assert log.count("Ranks 0 to 1") == log.count("Running 8 replicas") == 1


@needs_mpi
@pytest.mark.parametrize(("second_run", "second_folder"), [("B", "."), ("A", "other")])
def test_ranks_with_different_commands_are_refused(tmp_path, monkeypatch, second_run, second_folder):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other").mkdir()
    run = ["-m", "openmm_ptopt", "run", DIPEPTIDE, "--time", "1ps", "--out"]
    second = ["-n", 1, "-wdir", tmp_path / second_folder, sys.executable, *run, second_run]
    status, log = outcome([*mpiexec(1, *run, "A"), ":", *second])
    assert (status, log.count("Error"), log.count("PTOPT_MPI=0")) == (2, 1, 1), log
    assert f"--out {second_run}` in {(tmp_path / second_folder).resolve()}." in log
    assert list(tmp_path.rglob("*")) == [tmp_path / "other"]


@needs_mpi
@needs_two_cores
def test_bound_ranks_are_told_of_bind_to_none(tmp_path):
    status, log = outcome(mpiexec(2, SCRIPTS, "bound_by_open_mpi", tmp_path))
    assert status == 0, log
    assert log.count("bound rank 0 to 1 of the") == log.count("--bind-to none") == 1


@needs_two_cores
def test_so_is_a_single_rank_and_it_stays_bound(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "1")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        start(tmp_path, workers=None).close()
        assert os.sched_getaffinity(0) == {min(cores)}
    finally:
        os.sched_setaffinity(0, cores)
    assert "--bind-to none" in caplog.text


@pytest.mark.parametrize(
    ("ranks", "threads", "workers", "warned"),
    [
        ([("a", {0, 1}), ("b", {0, 1})], CPU * 2, None, True),
        ([("a", {0, 1}), ("b", {2, 3})], CPU * 2, None, True),
        ([("a", {0, 1}), ("a", {2, 3})], CPU * 2, None, False),
        ([("a", {0, 1})], CPU * 2, 2, False),
        ([("a", {0, 1})], CPU * 4, 4, True),
        ([("a", {0}), ("a", {1})], GPUS[:1], None, False),
        ([("a", {0})], GPUS, None, True),
    ],
)
def test_binding_matters_if_it_leaves_cores_idle_that_threads_would_use(ranks, threads, workers, warned):
    placements = [Placement(host, frozenset(cores), denied=frozenset(range(4)) - cores) for host, cores in ranks]
    assert bool(binding_warning(placements, [threads] * len(ranks), workers)) == warned


def test_dask_workers_on_one_node_take_a_gpu_each(tmp_path):
    def take_gpu(dask_worker, run):
        dask_worker.seats = Seats(run)
        return dask_worker.seats.next_gpu(GPUS)[0].name

    with dask_client(2) as client:
        assert sorted(client.run(take_gpu, run=str(tmp_path)).values()) == ["GPU 0", "GPU 1"]


def test_a_worker_that_leaves_frees_its_gpu_and_other_runs_do_not_count(tmp_path):
    first, second, third, stranger = (Seats(f"{tmp_path}/{run}") for run in "aaab")
    assert [seats.next_gpu(GPUS) for seats in (first, stranger, second)] == [GPUS[:1], GPUS[:1], GPUS[1:]]
    second.release()
    assert third.next_gpu(GPUS) == GPUS[1:]
    for seats in (first, third, stranger):
        seats.release()


@pytest.mark.slow
def test_the_slurm_script_requeues_its_own_job_until_the_run_has_its_length(tmp_path):
    """With stand-ins for Slurm's commands, a job can last a day, and have the SLURM_JOB_END_TIME of Slurm 23.02."""
    commands = {
        "ptopt": f'exec {shlex.join(PTOPT)} "$@"',
        "srun": 'echo "$@" > step; [ -z "$DRY" ] && exec "$@"',
        "scontrol": 'echo "$@" >> queue',
        "squeue": f"echo {int(time.time()) + 86400}",
    }
    for name, line in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "my job.toml").write_text(f'input = "{DIPEPTIDE}"\ntime = "2 ps"\ntemperatures = [300, 400]\n')

    def submit(**variables):
        variables |= {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
        command = ["bash", Path(__file__).parents[2] / "examples" / "slurm.sh", "my job.toml", "my run"]
        ended = subprocess.run(command, cwd=tmp_path, env=os.environ | variables, timeout=PATIENCE)
        status = json.loads(ptopt("status", tmp_path / "my run", "--json").stdout)["status"]
        wall_time = float((tmp_path / "step").read_text().split()[-1].removesuffix("s"))
        assert (tmp_path / "queue").read_text() == "requeue 7\n"
        return ended.returncode, status, wall_time

    assert submit(WALL_TIME="0.001s") == (0, "stopped", 0.001)
    assert submit(DRY="srun fails") == (1, "stopped", pytest.approx(86400 - 900, abs=PATIENCE))
    status, progress, wall_time = submit(SLURM_JOB_END_TIME=str(int(time.time()) + 7200))
    assert (status, progress) == (0, "finished")
    assert 6480 - PATIENCE < wall_time <= 6480
