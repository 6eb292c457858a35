"""What the coordinator costs at the size of Rhee and Pande's run: 20 temperatures by up to 200 replicas.

Trp-cage runs with a real run directory and the default checkpoints and frames, but its segments end at once. So all
the processor time is coordination. Each figure comes from a process of its own. Fewer --steps make the batches
larger: with 25 they have hundreds of segments, as a GPU's do.
"""

import argparse
import json
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, peak_megabytes, processor
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.segment import Outcomes, Segments
from support.clusters import dask_client, environment, mpiexec

TEMPERATURES, TIMESTEP, CYCLES_PER_FRAME = 20, 0.004, 10
TARGET_MS = 0.03


def skip_dynamics() -> None:
    def run(self: Propagator, segments: Segments) -> Outcomes:
        ends, zeros = segments.copy(), np.zeros(len(segments), dtype=int)
        return Outcomes(ends.positions, ends.velocities, segments.key % 97.0, 1.0 * zeros, zeros)

    Propagator.run = run


def measure(backend: str, multiplex: int, cycles: int, steps: int, directory: str) -> None:
    skip_dynamics()
    model = pt.Model.from_sequence(SEQUENCES["trp-cage"])
    method = pt.Tempering(pt.geometric(250, 500, TEMPERATURES))
    options = {"platform": "CPU", "minimize": False, "workers": 1 if backend == "mpi" else 2}
    cycle_time = steps * TIMESTEP
    options |= {"dynamics": pt.Dynamics(steps_per_cycle=steps), "frame_interval": CYCLES_PER_FRAME * cycle_time}
    with ExitStack() as stack:
        if backend == "pool":
            pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), initializer=skip_dynamics)
            options["executor"] = stack.enter_context(pool)
        elif backend == "dask":
            options["executor"] = stack.enter_context(dask_client(2))
            options["executor"].run(skip_dynamics)
        with pt.ReplicaExchange(model, method, f"{directory}/warm-up", **options) as exchange:
            exchange.run(2 * cycle_time)
        memory = peak_megabytes()
        options |= {"multiplex": multiplex, "asynchronous": True}
        with pt.ReplicaExchange(model, method, f"{directory}/run", **options) as exchange:
            began = time.process_time()
            exchange.run(cycles * cycle_time)
            seconds = time.process_time() - began
    print(json.dumps([1000 * seconds / (cycles * multiplex * TEMPERATURES), peak_megabytes() - memory]))


def in_new_process(backend: str, multiplex: int, cycles: int, steps: int) -> list[float]:
    with tempfile.TemporaryDirectory() as directory:
        arguments = ["-m", __spec__.name, "--measure", backend, str(multiplex), str(cycles), str(steps), directory]
        command = mpiexec(3, *arguments) if backend == "mpi" else [sys.executable, *arguments]
        return json.loads(subprocess.run(command, env=environment(), stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=["threads", "mpi", "pool", "dask"], default="threads")
    parser.add_argument("--multiplex", type=int, nargs="+", default=[20, 60, 200])
    parser.add_argument("--cycles", type=int, default=20)
    parser.add_argument("--steps", type=int, default=250, help="that a segment would have")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--measure", nargs=5, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        backend, *numbers, directory = options.measure
        measure(backend, *map(int, numbers), directory)
        return
    rounds = [
        [in_new_process(options.backend, multiplex, options.cycles, options.steps) for multiplex in options.multiplex]
        for _ in range(options.rounds)
    ]
    print(f"{processor()}, {options.backend}. Threads should take {TARGET_MS} ms, and both columns be level.\n")
    print("| replicas | processor ms a segment | added memory, kB a replica |\n|---|---|---|")
    for multiplex, results in zip(options.multiplex, zip(*rounds, strict=True), strict=True):
        milliseconds, megabytes = map(statistics.median, zip(*results, strict=True))
        replicas = multiplex * TEMPERATURES
        print(f"| {replicas:,} | {milliseconds:.3f} | {1000 * megabytes / replicas:.0f} |")


if __name__ == "__main__":
    main()
