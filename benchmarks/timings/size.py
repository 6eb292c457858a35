"""Time and memory as the molecule grows: chignolin, trp-cage, and from one to ten villins packed side by side.

The peer is OpenMM's fastest GB model, its built-in OBC force, while the plugin runs the dearer GBn2. The memory is
the peak of a whole process that starts a run with one worker, and so includes Python and the check against OpenMM.
"""

import argparse
import math
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, product
from pathlib import Path

import numpy as np
from openmm import app, unit

import openmm_ptopt as pt
from benchmarks.common.harness import alternate, heading, peak_megabytes, processor, row, use_cores
from benchmarks.common.molecules import compact_model, plugin_context, stepping, stock_context, with_built_in_obc

SIZES = [("chignolin", 1), ("trp-cage", 1), ("villin", 1), ("villin", 2), ("villin", 5), ("villin", 10)]


def write_packed(model: pt.Model, count: int, path: Path) -> None:
    """Copies on a lattice, as close as their bounding boxes allow."""
    positions = model.positions.value_in_unit(unit.nanometer)
    spacing, modeller = np.ptp(positions, axis=0) + 0.2, app.Modeller(app.Topology(), [])
    for cell in islice(sorted(product(range(3), repeat=3), key=max), count):
        modeller.add(model.topology, (positions + spacing * cell) * unit.nanometer)
    with path.open("w") as file:
        app.PDBFile.writeFile(modeller.topology, modeller.positions, file)


def run_briefly(path: Path) -> float:
    options = {"dynamics": pt.Dynamics(steps_per_cycle=2), "platform": "CPU", "workers": 1, "minimize": False}
    with pt.ReplicaExchange(pt.Model.from_file(path), pt.Tempering([300, 301]), path.with_suffix(""), **options) as run:
        run.run(0.016)
    return peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--structures", type=Path, help="a folder with 1UAO.pdb, 1L2Y.pdb and 1VII.pdb")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    use_cores(1)
    singles = {name: compact_model(name, options.structures) for name in dict(SIZES)}

    print(f"{processor()}; medians. The targets are a power of at most 2, and less than 500 MB.\n")
    heading("Atoms", "Step (ms)", "ns a pair", "Power of the size", "OpenMM's OBC / plugin", "Peak memory (MB)")
    before = None
    with tempfile.TemporaryDirectory() as scratch:
        for name, count in SIZES:
            path = Path(scratch, f"{name}-{count}.pdb")
            write_packed(singles[name], count, path)
            model = pt.Model.from_file(path)
            atoms = len(model.positions)
            ours, theirs = max(5, 10**8 // atoms**2), max(1, 4 * 10**6 // atoms**2)
            sides = {
                "plugin": stepping(plugin_context(pt.fuse(model.system, model.topology)[0], model.positions), ours),
                "peer": stepping(stock_context(with_built_in_obc(model), model.positions), theirs),
            }
            seconds = alternate(sides, options.rounds)
            step, peer = seconds["plugin"] / ours, seconds["peer"] / theirs
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                memory = fresh.submit(run_briefly, path).result()
            power = f"{math.log(step / before[1], atoms / before[0]):.2f}" if before else ""
            pair = 2e9 * step / atoms**2
            row(f"{atoms:,}", f"{1000 * step:.3g}", f"{pair:.1f}", power, f"{peer / step:.0f}", f"{memory:.0f}")
            before = atoms, step


if __name__ == "__main__":
    main()
