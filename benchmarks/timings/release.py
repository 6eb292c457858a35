"""A step and the exchange layer, beside those of another installed version, in processor time on one core.

    python -m benchmarks.timings.release PYTHON

PYTHON is the interpreter of the other version's environment. Each version lives in a process of its own, and they take
turns in short stretches. The layer is timed as a whole segment of one step.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack

import numpy as np

from benchmarks.common.harness import SEQUENCES, heading, processor, row, use_cores

# It uses only what every release has.
SERVER = """
import sys, time, openmm, openmm_ptopt as pt
model = pt.Model.from_sequence(sys.argv[1])
integrator = pt.ReplicaLangevinIntegrator(300, 1, 0.004)
context = openmm.Context(pt.fuse(model.system, model.topology)[0], integrator, openmm.Platform.getPlatform("CPU"))
options = {"dynamics": pt.Dynamics(steps_per_cycle=1), "frame_interval": 0.04, "platform": "CPU", "seed": 1}
ladder = pt.geometric(280, 500, 7)
cases = {
    "plain": (model, pt.Tempering(ladder), 1),
    "fragments": (model, pt.FragmentTempering(ladder, fragment="4-7"), 1),
    "two threads": (model, pt.Tempering(ladder), 2),
    "seven threads": (model, pt.Tempering(ladder), 7),
    "dipeptides": (pt.Model.from_sequence("ACE-Ala-NME"), pt.Tempering(pt.geometric(280, 500, 256)), 1),
}
runs = {
    key: pt.ReplicaExchange(*case, f"{sys.argv[2]}/{key}", workers=workers, **options)
    for key, (*case, workers) in cases.items()
}
start = runs["plain"].progress.positions[0].copy()
for line in sys.stdin:
    context.setPositions(start)
    context.setVelocitiesToTemperature(300, 1)
    integrator.setRandomKeys([1])
    run = runs.get(line.strip())
    replicas = len(run.progress.states) if run else 1
    cycles, began = max(400 // replicas, 5), time.process_time()
    run.run(run.progress.time + 0.004 * cycles) if run else integrator.step(cycles)
    print((time.process_time() - began) / (cycles * replicas), flush=True)
"""
TASKS = {
    "step": "a step",
    "plain": "a segment of one step, 7 replicas",
    "fragments": "the same with a fragment",
    "two threads": "without, on 2 threads",
    "seven threads": "on 7 threads",
    "dipeptides": "256 alanine dipeptides on one",
}


def ask(server: subprocess.Popen, task: str) -> float:
    print(task, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def launch(other: str, rounds: int) -> dict[str, list[list[float]]]:
    """For each task and round, the seconds of this version and of the other."""
    with ExitStack() as stack:
        servers, environment = [], os.environ | {"OPENMM_CPU_THREADS": "1"}
        for python in ([sys.executable], [other, "-I"]):  # -I keeps it from this checkout
            command = [
                *python,
                "-c",
                SERVER,
                SEQUENCES["chignolin"],
                stack.enter_context(tempfile.TemporaryDirectory()),
            ]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            servers.append(stack.enter_context(subprocess.Popen(command, env=environment, **pipes)))
        return {task: [[ask(server, task) for server in servers] for _ in range(rounds)] for task in TASKS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", metavar="PYTHON")
    parser.add_argument("--launches", type=int, default=7, help="a process keeps a few percent of luck for life")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    use_cores(1)
    launches = [launch(options.python, options.rounds) for _ in range(options.launches)]
    print(f"{processor()}; chignolin; medians.\n")
    heading("Task", "This version (ms)", "The other (ms)", "Ratio", "Its range over launches")
    for task, title in TASKS.items():
        seconds = np.array([each[task] for each in launches])
        ratios = np.median(seconds[..., 0] / seconds[..., 1], axis=1)
        times = (f"{1000 * each:.3f}" for each in np.median(seconds, axis=(0, 1)))
        row(title, *times, f"{np.median(ratios):.2f}", f"{ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    main()
