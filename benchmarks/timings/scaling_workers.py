"""How much faster several workers are than one on trp-cage, as threads and as MPI ranks. Needs idle cores.

Each side is a process or an MPI job of its own, and times its run by the clock, without its start-up.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, processor
from support.clusters import environment, mpiexec

TARGET = 1.85  # for two workers


def measure(directory: str, threads: int, cycles: int) -> None:
    with pt.ReplicaExchange.resume(directory, platform="CPU", workers=threads) as exchange:
        began = time.perf_counter()
        exchange.run(exchange.progress.time + cycles)
        print(time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--replicas", type=int, default=8)
    parser.add_argument("--cycles", type=int, default=10, help="of 250 steps")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        measure(options.measure[0], int(options.measure[1]), options.cycles)
        return

    model = pt.Model.from_sequence(SEQUENCES["trp-cage"])
    with tempfile.TemporaryDirectory() as scratch:
        start, copy = Path(scratch, "start"), Path(scratch, "copy")
        pt.ReplicaExchange(model, pt.Tempering(pt.geometric(280, 500, options.replicas)), start, platform="CPU").close()
        script = ["-m", __spec__.name, "--cycles", str(options.cycles), "--measure", str(copy)]
        sides = {
            "1 thread": [sys.executable, *script, "1"],
            f"{options.workers} threads": [sys.executable, *script, str(options.workers)],
            f"{options.workers} MPI ranks": mpiexec(options.workers, *script, "1"),
        }
        times: dict[str, list[float]] = {name: [] for name in sides}
        for _ in range(options.rounds):
            for name, command in sides.items():
                shutil.copytree(start, copy, dirs_exist_ok=True)  # so that all sides run the very same segments
                times[name].append(float(subprocess.check_output(command, env=environment())))

    print(f"{processor()}, {options.replicas} replicas. The target for two workers is {TARGET}.\n")
    print("| workers | seconds | speed-up |\n|---|---|---|")
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    for name, seconds in medians.items():
        print(f"| {name} | {seconds:.2f} | {medians['1 thread'] / seconds:.2f} |")


if __name__ == "__main__":
    main()
