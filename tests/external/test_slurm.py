"""Jobs of a real Slurm, on one node with two cores or more."""

import os
import pty
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from openmm_ptopt.storage.reader import RunReader
from support.clusters import MPIEXEC, OPEN_MPI, SCRIPTS, environment, outcome
from support.commands import PATIENCE, PTOPT
from support.slurm import one_node, wait_until
from support.systems import DIPEPTIDE, assert_same_run

SBATCH = ["sbatch", "--parsable", "--nodes=1", "--ntasks-per-node=2", "--gpus-per-node=2", "-c1", "--output=log"]
EXAMPLE = [str(Path(__file__).parents[2] / "examples" / "slurm.sh"), "my job.toml", "my run"]
LIBRARIES = {"pmi2": {}, "pmix": OPEN_MPI}  # for each of srun's protocols, an MPI that speaks it
JOB = f"""input = "{DIPEPTIDE}"
time = "1 ns"
temperatures = [300, 400]
checkpoint_interval = 0.2
"""
COUNT_RANKS = """
from openmm_ptopt.workers.mpi.job import enlist_ranks
job = enlist_ranks()
print("ranks:", len(job.placements) if job else 1)
"""


@pytest.fixture(scope="module")
def slurm(loopback, tmp_path_factory):
    with one_node(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def in_an_empty_folder_and_queue(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    Path("my job.toml").write_text(JOB)
    yield
    slurm.ask("scancel", "--me")


def type_in_a_job(slurm, line, **variables):
    """At the prompt of an interactive job with two tasks. Returns when the queue is empty."""
    ours, theirs = pty.openpty()
    with open(ours, "w") as keyboard, open(theirs, "w") as terminal:  # noqa: PTH123 (descriptors)
        print(f"{line}; exit", file=keyboard, flush=True)
        shell = ["srun", "--ntasks=2", "--pty", "bash", "--norc"]
        variables = environment(PTOPT_MPI_WAIT="20s", **slurm.variables, **variables)
        subprocess.run(shell, stdin=terminal, stdout=terminal, env=variables, timeout=PATIENCE)
    wait_until(lambda: not slurm.ask("squeue", "--noheader"))


def freeze_the_ranks():
    """After a first commit. However fast the machine, the run is then unfinished when its time is up."""
    wait_until(lambda: "Running 2 replicas" in log() and RunReader(Path("my run")).cycles > 0)
    ranks = [each for each in psutil.process_iter(["name"]) if each.info["name"] == "ptopt"]
    assert len(ranks) == 2
    for rank in ranks:
        rank.suspend()
    return ranks


def log():
    return Path("log").read_text() if Path("log").exists() else ""


@pytest.mark.parametrize("protocol", LIBRARIES)
def test_tasks_with_a_gpu_each_give_the_samples_of_threads(slurm, on_threads, protocol):
    srun = ["srun", f"--mpi={protocol}", "--ntasks=2", "--gpus-per-task=1"]
    status, printed = outcome([*srun, sys.executable, SCRIPTS, "run", "run"], **slurm.variables, **LIBRARIES[protocol])
    assert status == 0, printed
    for rank in range(2):
        assert f"SLURM_STEP_GPUS={rank}): CPU, 1 worker" in printed
    assert_same_run(Path("run"), on_threads)


@pytest.mark.parametrize(
    ("protocol", "library", "message"),
    [
        ("none", {}, "srun may need --mpi=pmi2 or --mpi=pmix"),
        ("pmix", {}, "unsupported PMI version"),  # here the library aborts, with words of its own
        ("pmi2", OPEN_MPI, "not built with SLURM's PMI support"),
    ],
)
def test_tasks_whose_mpi_does_not_speak_to_srun_start_no_run(slurm, protocol, library, message):
    command = ["srun", f"--mpi={protocol}", "--ntasks=2", *PTOPT, "run", "my job.toml", "--out", "run"]
    status, printed = outcome(command, **slurm.variables, **library)
    assert status != 0 and message in printed, printed
    assert not Path("run").exists()


@pytest.mark.parametrize("protocol", LIBRARIES)
@pytest.mark.parametrize(
    ("line", "ranks"),
    [
        ("python count.py", 1),
        ("srun --overlap python count.py", 2),
        ("sbatch --ntasks=1 --output=log --wrap 'python count.py'", 1),
        ("sbatch --ntasks=2 --output=log --wrap 'srun python count.py'", 2),
    ],
)
def test_a_line_typed_in_an_interactive_job_makes_one_run(slurm, protocol, line, ranks):
    Path("count.py").write_text(COUNT_RANKS)
    type_in_a_job(slurm, f"{line} >> log 2>&1", SLURM_MPI_TYPE=protocol, **LIBRARIES[protocol])
    assert re.findall(r"ranks: (\d)", log()) == [str(ranks)], log()


@pytest.mark.parametrize(("launcher", "library"), [(f"{MPIEXEC} -launcher fork", {}), ("mpiexec.openmpi", OPEN_MPI)])
@pytest.mark.parametrize("line", ["{}", "sbatch --ntasks=2 --output=log --wrap '{}'"])
def test_so_does_an_mpiexec_with_as_many_ranks_as_the_job_has_tasks(slurm, launcher, library, line):
    Path("count.py").write_text(COUNT_RANKS)
    type_in_a_job(slurm, line.format(f"{launcher} -n 2 python count.py") + " >> log 2>&1", **library)
    assert re.findall(r"ranks: (\d)", log()) == ["2"], log()


def test_the_example_stops_before_the_time_limit_and_requeues_until_the_run_has_its_length(slurm):
    number = slurm.ask(*SBATCH, "--time=2", "--account=lab", "--partition=other", *EXAMPLE)
    ranks = freeze_the_ranks()
    end = int(slurm.ask("squeue", "--noheader", "--jobs", number, "--format=%e", SLURM_TIME_FORMAT="%s"))
    time.sleep(end - 10 - time.time())  # the script keeps 12 s in hand
    for rank in ranks:
        rank.resume()
    kept = {"Account": "lab", "Partition": "other", "TimeLimit": "00:02:00", "TresPerNode": "gres:gpu:2"}
    assert slurm.ended(number).items() >= ({"JobState": "COMPLETED", "Restarts": "1"} | kept).items(), log()
    assert re.findall("Ranks 0 to 1|To go on|Report:", log()) == ["Ranks 0 to 1", "To go on", "Ranks 0 to 1", "Report:"]


def test_a_run_that_slurm_ends_commits_and_goes_on_when_it_is_submitted_again(slurm):
    number = slurm.ask(*SBATCH, "--time=1", *EXAMPLE, WALL_TIME="1h")
    freeze_the_ranks()  # Slurm wakes them to send its SIGTERM
    assert slurm.ended(number)["JobState"] == "TIMEOUT"
    assert log().count("To go on") == log().count("Stopped by SIGTERM") == 1, log()

    # This time with no limit, and from a job whose tasks are bound to other cores.
    again = shlex.join([*SBATCH, "--time=0", *EXAMPLE])
    type_in_a_job(slurm, again)
    assert log().count("Report:") == 1, log()


def test_the_example_gives_up_when_a_whole_job_brings_the_run_no_further(slurm):
    job = slurm.ended(slurm.ask(*SBATCH, "--ntasks-per-node=1", *EXAMPLE, WALL_TIME="0.001s"))
    assert (job["JobState"], job["Restarts"]) == ("FAILED", "1"), log()
    assert "no further" in log()
