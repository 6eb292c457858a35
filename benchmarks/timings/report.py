"""The time and memory of a report on a long run, beside mdtraj's for merely loading the same frames.

The run has 20 replicas of trp-cage and 100,000 cycles, with a frame in every 100th. Its energies come from a solvable
model and its frames from two conformations with noise, since dynamics of that length would take days.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mdtraj

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, heading, peak_megabytes, processor, row
from support.written_runs import Sketch

REPLICAS = 20


def report(directory: Path) -> float:
    pt.Result(directory).report()
    return peak_megabytes()


def load(directory: Path) -> float:
    """With the secondary structure of each frame, which the report finds too."""
    result = pt.Result(directory)
    mdtraj.compute_dssp(mdtraj.join([result.trajectory(replica=index) for index in range(REPLICAS)]))
    return peak_megabytes()


def in_new_process(side: Callable[[Path], float], directory: Path) -> tuple[float, float]:
    began = time.perf_counter()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        megabytes = fresh.submit(side, directory).result()
    return time.perf_counter() - began, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cycles", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    sketch = Sketch(ladder=tuple(pt.geometric(280, 500, REPLICAS)), cycles=options.cycles, cycles_per_frame=100)
    sides = {"the whole report": report, "all frames in memory, and their DSSP": load}
    with tempfile.TemporaryDirectory() as scratch:
        directory = sketch.write(Path(scratch), pt.Model.from_sequence(SEQUENCES["trp-cage"]))
        rounds = [[in_new_process(side, directory) for side in sides.values()] for _ in range(options.rounds)]
    print(f"{processor()}; medians. The targets for the report are 120 s and 2,000 MB.\n")
    heading("Work", "Seconds", "Peak memory (MB)")
    for name, results in zip(sides, zip(*rounds, strict=True), strict=True):
        row(name, *(f"{statistics.median(values):.0f}" for values in zip(*results, strict=True)))


if __name__ == "__main__":
    main()
