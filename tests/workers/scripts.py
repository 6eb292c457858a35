"""Users' scripts, to be run on every rank: `python scripts.py NAME DIRECTORY [ARGUMENT ...]`."""

import itertools
import logging
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

RANK = int(os.environ.get("PMIX_RANK") or os.environ.get("PMI_RANK", 0))


def run(directory, length=2, **options):
    from support.systems import start

    with start(directory, multiplex=2, **options) as exchange:
        exchange.run(length, checkpoint_interval=1e-3 if length > 2 else 10)


def watch_segments(watch):
    from openmm_ptopt.engine.propagator import Propagator

    propagate = Propagator.run

    def watched(self, segments):
        watch(segments)
        return propagate(self, segments)

    Propagator.run = watched


def two_runs_and_analysis(directory):
    from openmm_ptopt.storage.reader import RunReader

    def note_who_opens(event, arguments):
        if event == "open" and str(directory / "runs") in str(arguments[0]):
            (directory / f"opened by {RANK}").touch()

    sys.addaudithook(note_who_opens)
    watch_segments(lambda _: (directory / f"propagated by {RANK}").touch())
    try:
        run(directory / "runs" / "first")
        run(directory / "runs" / "second", workers=2)
    finally:
        print("cycles:", RunReader(directory / "runs" / "second").cycles, flush=True)
    child = "from openmm_ptopt.workers.mpi.launcher import find_launch; print('a child sees', find_launch())"
    subprocess.run([sys.executable, "-c", child], check=True)


def on_made_up_gpus(directory):
    from mpi4py import MPI

    from openmm_ptopt.engine import fallback

    (cpu,) = fallback.choose_devices("CPU")
    fallback.choose_devices = lambda *_: [
        replace(cpu, name=f"GPU {number}", batches=True, caveat="Made up.") for number in range(2)
    ]
    watch_segments(lambda segments: (directory / f"batch of {len(segments)} on {RANK}").touch())
    run(directory / "run")
    MPI.Finalize()


def as_tasks_of_an_interactive_job(directory):
    from openmm_ptopt.workers.mpi import launcher

    # MPICH needs its own variables, which would give the launch away.
    launcher._VARIABLES, launcher._RANK_ONLY = launcher._VARIABLES[-1:], ()
    os.environ.update(SLURM_STEP_NUM_TASKS="2", SLURM_PROCID=str(RANK), SLURM_PTY_PORT="4000")
    run(directory, length=0.2)


def bound_by_open_mpi(directory):
    os.environ.update(OMPI_COMM_WORLD_SIZE="2", OMPI_COMM_WORLD_RANK=str(RANK))
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    on_all_cores(directory)


def on_all_cores(directory):
    run(directory, length=0.2, workers=None)


def general_states(directory):
    from support.general_states import run_under_pressure

    run_under_pressure(directory)


def resume_command(directory, *flags):
    from openmm_ptopt.cli import main, run

    run._write_report = lambda _: print("The report, which would take long, is left out.")
    sys.argv[1:] = ["resume", str(directory), *flags]
    main.main()


def fail(directory, rank, how):
    calls = itertools.count()

    def sabotage(segments):
        if int(rank) == RANK and segments.cycle > 12 and next(calls) == 0:
            if how == "raise":
                raise ZeroDivisionError("on purpose")
            signal.raise_signal(getattr(signal, how))

    watch_segments(sabotage)
    run(directory, length=1e6)


def die_before_the_run(directory):
    from openmm_ptopt.workers.mpi.job import enlist_ranks

    if RANK == 1:
        raise FileNotFoundError
    enlist_ranks()


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("openmm_ptopt").setLevel(logging.INFO)
    globals()[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
