"""The papers' proteins from their sequences, by the guided jobs in examples/.

    python -m benchmarks.studies.proteins NAME --out DIR [--structures DIR] [--start sequence|folded] [FLAG ...]

The folded structure only measures a run from the sequence. A single ladder that starts from it tells a fold which the
sampling has missed from one that the force field does not hold. The runs stay in DIR, where a second call finds them.
Other flags, such as --time, go to ptopt.
"""

import argparse
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import mdtraj
import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import ANGSTROMS, heading, processor, row, structure
from benchmarks.common.runs import Job, example, finish, first_time, without
from openmm_ptopt.storage.reader import RunReader


class Protein(NamedTuple):
    job: str
    entry: str
    aim: float  # Å of C-alpha RMSD
    control_time: str


PROTEINS = {
    "trp-cage": Protein("trp_cage", "1L2Y", 2.0, "0.6ns"),
    "hairpin": Protein("gb1_hairpin_overlap", "2GB1", 2.4, "5ns"),
    "bba5": Protein("bba5_multiplexed", "1T8J", 3.6, "0.4ns"),
    "villin": Protein("villin_feedback", "1VII", 3.7, "0.5ns"),
}


def job_of(protein: Protein, start: str, reference: str) -> Job:
    job = example(protein.job) | {"seed": 1}
    if start == "sequence":
        return job
    return without(job, "tune", "repeats", "multiplex") | {"starts": reference, "time": protein.control_time}


def largest_clusters(result: pt.Result, repeats: int, multiplex: int) -> Iterator[str]:
    """Of each repeat: the mean RMSD of its largest cluster, and that cluster's share."""
    clusters, rmsd = result.clusters(), ANGSTROMS * result.rmsd(result.temperatures[0])
    frames = len(clusters[0].members) / clusters[0].population / repeats
    for repeat in range(repeats):
        members = max((each.members[each.members // multiplex % repeats == repeat] for each in clusters), key=len)
        yield f"{rmsd[members].mean():.1f} Å, {100 * len(members) / frames:.0f} %"


def has_helix_and_hairpin(frames: mdtraj.Trajectory) -> np.ndarray:
    """Rhee's test for BBA5, by DSSP: four helical residues in a row, and a strand on residues 2, 3, 6 and 7."""
    codes = mdtraj.compute_dssp(frames, simplified=False)  # the cap has index 0
    helix = np.array(["HHHH" in "".join(frame) for frame in codes])
    return helix & np.isin(codes[:, [2, 3, 6, 7]], ("E", "B")).all(axis=1)


def outcome(result: pt.Result, protein: Protein) -> None:
    run = RunReader(result.directory)
    settings, coldest = run.settings, result.temperatures[0]
    rmsd, times = ANGSTROMS * result.rmsd(coldest, part="all"), result.times(coldest, part="all")
    every, energies = ANGSTROMS * result.rmsd().ravel(), result.potential_energy().ravel()
    print(f"{settings.replicas} replicas of {run.cycles * settings.cycle_time / 1000:.2f} ns")
    print(f"First within {protein.aim} Å after {first_time(times, rmsd < protein.aim, 1000)} ns")
    if protein is PROTEINS["bba5"]:
        folded = (rmsd < protein.aim) & has_helix_and_hairpin(result.trajectory(coldest, part="all"))
        print(f"With the helix and the hairpin too: {folded.sum()} frames, from {first_time(times, folded, 1000)} ns")
    print(f"Closest at {coldest:.0f} K: {rmsd.min():.1f} Å; at any temperature: {every.min():.1f} Å")
    print(f"Frame of lowest energy: {energies.min():.0f} kJ/mol, at {every[energies.argmin()]:.1f} Å")
    print(f"Mean energy at {coldest:.0f} K: {result.potential_energy(coldest, part='equilibrated').mean():.0f} kJ/mol")
    print("Largest clusters:", "; ".join(largest_clusters(result, settings.repeats, settings.multiplex)))


def along_the_ladder(result: pt.Result, protein: Protein) -> None:
    mixing, ladder = result.mixing(), result.temperatures
    curves = {f"Within {protein.aim} Å": result.folded_fraction(ladder, cutoff=protein.aim / ANGSTROMS)}
    curves |= {kind.capitalize(): result.average(kind, ladder) for kind in ("helix", "strand")}
    heading("Temperature (K)", *(f"{each:.0f}" for each in ladder))
    for name, curve in curves.items():
        row(f"{name} (%)", *(f"{100 * share:.0f} ± {100 * error:.0f}" for share, error in zip(*curve, strict=True)))
    heat = result.thermodynamics(ladder).heat_capacity
    row("Heat capacity (kJ/mol/K)", *(f"{value:.1f} ± {error:.1f}" for value, error in zip(*heat, strict=True)))
    row("f(T)", *(f"{each:.2f}" for each in mixing.up_fraction))
    row("Overlap with the next (%)", *(f"{100 * result.overlap(*pair):.0f}" for pair in pairwise(ladder)), "")
    row("Acceptance to the next (%)", *(f"{100 * each:.0f}" for each in mixing.acceptance), "")
    print(f"{mixing.round_trips} round trips\n{result.verdict()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=PROTEINS)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--structures", type=Path, help="a folder with the PDB entries, to download nothing")
    parser.add_argument("--start", choices=("sequence", "folded"), default="sequence")
    options, flags = parser.parse_known_args()
    protein, directory = PROTEINS[options.name], options.out / f"{options.name}-{options.start}"
    reference = structure(protein.entry, options.structures)
    seconds = finish(job_of(protein, options.start, reference), directory, flags=flags)
    print(f"{seconds / 60:.0f} minutes on one core of {processor()}")
    result = pt.Result(directory, reference=reference)
    outcome(result, protein)
    along_the_ladder(result, protein)


if __name__ == "__main__":
    main()
