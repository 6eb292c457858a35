"""How much sooner three short peptides forget their basins with Monte Carlo moves.

g is the statistical inefficiency at one temperature: that of each residue's largest basin, and of those the median.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.basins import PEPTIDES, basins_of
from benchmarks.common.harness import heading, processor, row
from benchmarks.common.runs import opened
from openmm_ptopt.analysis.statistics.series import independent_samples
from openmm_ptopt.engine.plugin import instruction_set

LADDER = (400.0, 500.0)


def sample(model: pt.Model, moves: str, nanoseconds: float, seed: int) -> tuple[list[float], float]:
    """Each rung's g in ps, and the processor seconds."""
    options = {"method": pt.Tempering(LADDER), "dynamics": pt.Dynamics(moves=moves), "seed": seed, "frame_interval": 1}
    with tempfile.TemporaryDirectory() as folder:
        with opened(Path(folder, "run"), model=model, **options) as exchange:
            began = time.process_time()
            exchange.run(1000 * nanoseconds)
            seconds = time.process_time() - began
        result = pt.Result(Path(folder, "run"), equilibration=50 * nanoseconds)
        paths = [result.trajectory(temperature, part="equilibrated").xyz for temperature in LADDER]
    return [inefficiency(basins_of(frames, model.topology)) for frames in paths], seconds


def inefficiency(basins: np.ndarray) -> float:
    largest = [basins[:, residue, basin] for residue, basin in enumerate(basins.mean(axis=0).argmax(axis=1))]
    return float(np.median([len(each) / independent_samples(each) for each in largest]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=3, help="ns for each replica of each run")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(f"{processor()}, {instruction_set()}\n")
    heading("Peptide", *(f"g at {each:g} K (ps): without, with" for each in LADDER), "Processor time, with/without")
    for name in PEPTIDES:
        model = pt.Model.from_sequence(name)
        plain, plain_seconds = sample(model, "none", options.time, 2 * options.seed)
        moved, seconds = sample(model, "auto", options.time, 2 * options.seed + 1)
        cells = (f"{one:.1f}, {other:.1f}" for one, other in zip(plain, moved, strict=True))
        row(name, *cells, f"{seconds / plain_seconds:.2f}")


if __name__ == "__main__":
    main()
