"""The papers' folding experiments, from the jobs in examples/. No figure here is a timing.

    python -m benchmarks.studies.papers ala16|chignolin|trp-cage --out DIR [--structures DIR] [--only NAME ...]

The runs stay in DIR, where a second call finds them and only adds what is missing.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import ENTRIES, SEQUENCES, heading, row, with_error
from benchmarks.common.runs import Job, example, finish, without

SEEDS = (1, 2, 3)
KCAL = 4.184
ANGSTROMS = 10


@dataclass(frozen=True)
class Runs:
    folder: Path
    structures: Path | None
    only: list[str]
    flags: list[str]

    def structure(self, molecule: str) -> str:
        """A file in the folder of structures, or else the PDB ID."""
        return str(self.structures.absolute() / f"{ENTRIES[molecule]}.pdb") if self.structures else ENTRIES[molecule]

    def get(self, name: str, job: Job) -> pt.Result | None:
        """None for a run that was not asked for."""
        if self.only and name not in self.only:
            return None
        finish(job, self.folder / name, flags=self.flags)
        return pt.Result(self.folder / name)


def ala16(runs: Runs) -> None:
    """Suzuki's comparison: the energy at 200 K after the first fifth of runs that all have 16 replicas."""
    adaptive = example("ala16_mfrem")
    fixed = without(adaptive, "adapt")
    plain = without(fixed, "temperatures", "fragment", "terms", "hold", "settling")
    jobs = {
        "tempering": plain | {"replicas": 16, "tmin": 200, "tmax": 700},
        "6-18": fixed | {"fragment_lengths": [6, 18]},
        "14-18": fixed | {"fragment_lengths": [14, 18]},
        "adaptive": adaptive,
    }
    heading("Run", "Median energy (kcal/mol)", "of each seed", "Helix (%)", "First helix at (ps)", "Last lengths")
    for name, job in jobs.items():
        results = [result for seed in SEEDS if (result := runs.get(f"ala16-{name}-{seed}", job | {"seed": seed}))]
        medians, helices, firsts = [], [], []
        for result in results:
            times = result.times(200, part="all")
            helix = (result.secondary_structure(200, part="all") == "H").sum(axis=1) / 16
            late = times > times[-1] / 5
            medians.append(np.median(result.potential_energy(200, part="all")[late]) / KCAL)
            helices.append(100 * helix[late].mean())
            firsts.append(first_time(times, helix >= 0.75, 1))
        if results:
            lengths = [",".join(map(str, result.mixing().fragment_lengths[-1])) for result in results]
            each = ", ".join(f"{median:.1f}" for median in medians)
            row(name, with_error(medians), each, with_error(helices), ", ".join(firsts), "; ".join(lengths))


def chignolin(runs: Runs) -> None:
    """Plain tempering from the extended chain and from the NMR structure."""
    job: Job = {"input": SEQUENCES["chignolin"], "time": "6ns", "replicas": 8, "tune": "rejection"}
    job["reference"] = runs.structure("chignolin")
    jobs = {f"extended-{seed}": job | {"seed": seed} for seed in SEEDS}
    jobs["folded"] = job | {"input": job["reference"], "seed": 4}
    temperatures = [280, 300, 320, 350, 400, 500]
    folded = [f"Folded at {each} K (%)" for each in temperatures]
    heading("Start", "Under 2 Å at 280 K after (ns)", "Lowest RMSD (Å)", "Top cluster (Å)", *folded, "Verdict")
    for name, settings in jobs.items():
        if result := runs.get(f"chignolin-{name}", settings):
            rmsd, times = ANGSTROMS * result.rmsd(280, part="all"), result.times(280, part="all")
            top = ANGSTROMS * result.rmsd(280)[result.clusters()[0].members].mean()
            shares = zip(*result.folded_fraction(temperatures), strict=True)
            cells = [f"{100 * share:.0f} ± {100 * error:.0f}" for share, error in shares]
            failed = ", ".join(finding.check for finding in result.verdict().warnings) or "converged"
            row(name, first_time(times, rmsd < 2, 1000), f"{rmsd.min():.1f}", f"{top:.1f}", *cells, failed)


def trp_cage(runs: Runs) -> None:
    """Schug's search. The RMSD is that of the backbone, as in the paper."""
    job = example("trp_cage_search") | {"reference": runs.structure("trp-cage"), "seed": 1}
    native = pt.Model.from_file(job["reference"])
    reference = mdtraj.Trajectory(native.positions._value, mdtraj.Topology.from_openmm(native.topology))

    def rmsd(frames: mdtraj.Trajectory) -> np.ndarray:
        atoms, partners = (each.topology.select("name N CA C") for each in (frames, reference))
        return ANGSTROMS * mdtraj.rmsd(frames, reference, atom_indices=atoms, ref_atom_indices=partners)

    heading("Replication", "Lowest energy (kJ/mol)", "its RMSD (Å)", "Largest cluster (Å)", "Closest (Å)", "Ladder (K)")
    for name, settings in {"with": job, "without": without(job, "replication")}.items():
        if result := runs.get(f"trp-cage-{name}", settings):
            lowest, top = result.lowest_energy_structure(), result.clusters()[0]
            closest = min(rmsd(result.trajectory(replica=index)).min() for index in range(len(result.temperatures)))
            cluster = f"{rmsd(top.structure)[0]:.1f} ({100 * top.population:.0f} %)"
            ladder = " ".join(f"{each:.0f}" for each in result.temperatures)
            row(name, f"{result.lowest_energy:.0f}", f"{rmsd(lowest)[0]:.1f}", cluster, f"{closest:.1f}", ladder)


def first_time(times: np.ndarray, reached: np.ndarray, unit: float) -> str:
    return f"{times[reached][0] / unit:.3g}" if reached.any() else "never"


def main() -> None:
    experiments = {"ala16": ala16, "chignolin": chignolin, "trp-cage": trp_cage}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("--out", type=Path, required=True, help="where the runs are kept")
    parser.add_argument("--structures", type=Path, help="a folder with 1UAO.pdb and 1L2Y.pdb, to download nothing")
    parser.add_argument("--only", nargs="+", default=[], help="names of runs, such as ala16-6-18-1 or trp-cage-with")
    options, flags = parser.parse_known_args()  # the rest, such as --time, go to ptopt
    experiments[options.experiment](Runs(options.out, options.structures, options.only, flags))


if __name__ == "__main__":
    main()
