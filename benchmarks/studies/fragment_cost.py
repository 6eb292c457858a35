"""The cost of an answer with and without fragments, on a peptide and on a loop of protein G.

    python -m benchmarks.studies.fragment_cost peptide|loop --out DIR [--structure 2GB1.pdb] [--seeds 1 2 ...]
        [--methods tempering exact ...]

The answer is the share at 300 K of each backbone basin, and of each rotamer of chi1, in every residue of interest. Its
cost is a run's processor time multiplied by the mean squared error of those shares. The other seeds of the method that
scatters least stand in for the truth. A run that never left its start would agree with others from there, so each seed
of the loop has a start of its own. The runs stay in DIR. To use two cores, start two with different seeds, and then one
with all.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import mdtraj
import numpy as np

import openmm_ptopt as pt
from benchmarks.common.basins import basins_of, torsions
from benchmarks.common.harness import HELIX, heading, processor, row, with_error
from benchmarks.common.runs import Job, finish

TEMPERATURE, SEEDS = 300, range(1, 7)
LOOP = range(36, 43)  # from the end of the helix to the third strand
REGION = f"{LOOP[0]}-{LOOP[-1]}"
COMMON = {"tmin": TEMPERATURE, "tune": "none", "steps_per_cycle": 25, "friction": 4, "frame_interval": 0.5}
MOVING = {"tmax": 600, "fragment_lengths": [2, 6], "adaptive": True}
SUZUKI = {"hold_time": 4, "settling_time": 1, "adapt_period": 2}


class Case(NamedTuple):
    picoseconds: float  # of each run, summed over its replicas
    methods: dict[str, Job]


CASES = {
    "peptide": Case(
        6000,
        {
            "tempering": {"tmax": 500, "replicas": 6},
            "mfrem": MOVING | SUZUKI | {"replicas": 5},
            "exact": MOVING | {"replicas": 3, "exact": True},
            "guided": {"tmax": 500, "replicas": 6, "guided": True},
        },
    ),
    "loop": Case(
        480,
        {
            "tempering": {"tmax": 400, "replicas": 8},
            "mfrem": MOVING | SUZUKI | {"replicas": 4, "region": REGION},
            "exact": MOVING | {"replicas": 3, "region": REGION, "exact": True},
            "fixed": {"tmax": 600, "replicas": 4, "fragment": REGION},
        },
    ),
}


def loop_start(structure: str, seed: int, folder: Path) -> str:
    """The protein after its loop has been hot for a while."""
    directory, path = folder / f"loop-start-{seed}", folder.absolute() / f"loop-start-{seed}.pdb"
    if not path.exists():
        job = {"input": structure, "fragment": REGION, "temperatures": [TEMPERATURE, 900], "time": 20, "seed": seed}
        finish(job, directory)
        pt.Result(directory).trajectory(state=1)[-1].save_pdb(str(path))
    return str(path)


def shares(directory: Path, residues: list[str]) -> list[np.ndarray]:
    """Of the backbone's basins, and of the rotamers."""
    result = pt.Result(directory)
    topology = result.lowest_energy_structure().topology.to_openmm()
    chosen = [each for each in topology.residues() if each.id in residues]
    turning = [each.id for each in chosen if each.name not in ("ALA", "GLY")]

    def rotamers(frames: mdtraj.Trajectory) -> np.ndarray:
        return np.eye(3)[(torsions("chi1", frames.xyz, topology, turning) // 120).astype(int) % 3]

    kinds = lambda frames: basins_of(frames.xyz, topology, residues), rotamers
    return [result.average(kind, TEMPERATURE).value.ravel() for kind in kinds]


def compare(kind: str, found: np.ndarray, seconds: np.ndarray, methods: list[str]) -> None:
    """The shares are (seed, method, share), and the seconds (seed, method)."""
    variances = found.var(axis=0, ddof=1).mean(axis=1)
    best = found[:, variances.argmin()]
    truths = (best.sum(axis=0) - best) / (len(best) - 1)
    squares = ((found - truths[:, np.newaxis]) ** 2).mean(axis=2)
    heading(kind, "Processor time (s)", "Scatter", "Error", "Cost (s)")
    for name, variance, square, time in zip(methods, variances, squares.T, seconds.T, strict=True):
        row(
            name, f"{time.mean():.0f}", f"{variance**0.5:.3f}", f"{square.mean() ** 0.5:.3f}", with_error(square * time)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--structure", type=lambda text: str(Path(text).absolute()), help="by default, PDB entry 2GB1")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--methods", nargs="+", help="by default, all four")
    options = parser.parse_args()
    case, is_loop = CASES[options.case], options.case == "loop"
    methods = options.methods or list(case.methods)
    if len(options.seeds) < 2:
        parser.error("a scatter needs two seeds or more")
    if not set(methods) <= set(case.methods):
        parser.error(f"the methods are {', '.join(case.methods)}")
    residues = [str(number) for number in (LOOP if is_loop else range(1, 11))]

    seconds, found = [], []
    for seed in options.seeds:
        start = loop_start(options.structure or "2GB1", seed, options.out) if is_loop else HELIX
        for name in methods:
            method = case.methods[name]
            replicas = method["replicas"] * (2 if name == "mfrem" else 1)
            job = COMMON | method | {"input": start, "seed": seed, "time": case.picoseconds / replicas}
            directory = options.out / f"{options.case}-{name}-{seed}"
            seconds.append(finish(job, directory))
            found.append(shares(directory, residues))

    print(processor())
    shape = len(options.seeds), len(methods)
    for kind, values in zip(("Backbone", "Rotamers"), zip(*found, strict=True), strict=True):
        compare(kind, np.reshape(values, (*shape, -1)), np.reshape(seconds, shape), methods)


if __name__ == "__main__":
    main()
