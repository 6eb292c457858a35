"""The papers' own methods, from the jobs in examples/. No figure here is a timing.

    python -m benchmarks.studies.papers ala16|ala16-variants|chignolin|trp-cage --out DIR [--only NAME ...]

The runs stay in DIR, where a second call finds them and only adds what is missing.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import ANGSTROMS, ENTRIES, heading, row, structure, with_error
from benchmarks.common.runs import Job, example, finish, first_time, without

SEEDS = (1, 2, 3)
KCAL = 4.184
ENERGY_TITLES = "Median energy (kcal/mol)", "of each seed", "Last lengths"


@dataclass(frozen=True)
class Runs:
    folder: Path
    structures: Path | None
    only: list[str]
    flags: list[str]

    def get(self, name: str, job: Job) -> pt.Result | None:
        """None for a run that was not asked for."""
        if self.only and name not in self.only:
            return None
        finish(job, self.folder / name, flags=self.flags)
        return pt.Result(self.folder / name)


def suzuki_jobs(name: str, adaptive: Job, lengths: list[list[int]]) -> dict[str, Job]:
    """Plain tempering, and MFREM with fixed and with adaptive lengths. All have 16 replicas."""
    fixed = without(adaptive, "adapt")
    plain = without(fixed, "temperatures", "fragment", "terms", "hold", "settling")
    return {
        f"{name}-tempering": plain | {"replicas": 16, "tmin": 200, "tmax": 700},
        **{f"{name}-{short}-{long}": fixed | {"fragment_lengths": [short, long]} for short, long in lengths},
        f"{name}-adaptive": adaptive,
    }


def seeded(runs: Runs, name: str, job: Job) -> list[pt.Result]:
    return [result for seed in SEEDS if (result := runs.get(f"{name}-{seed}", job | {"seed": seed}))]


def late(values: np.ndarray) -> np.ndarray:
    return values[len(values) // 5 :]


def energy_cells(results: list[pt.Result]) -> tuple[str, str, str]:
    """Suzuki's measure, the median energy at 200 K after the first fifth of a run, and the last fragment lengths."""
    medians = [np.median(late(result.potential_energy(200, part="all"))) / KCAL for result in results]
    lengths = "; ".join(",".join(map(str, result.mixing().fragment_lengths[-1])) for result in results)
    return with_error(medians), ", ".join(f"{median:.1f}" for median in medians), lengths


def ala16(runs: Runs, variants: dict[str, Job] | None = None) -> None:
    heading("Run", *ENERGY_TITLES, "Helix (%)", "First helix at (ps)")
    for variant, changes in (variants or {"ala16": {}}).items():
        for name, job in suzuki_jobs(variant, example("ala16_mfrem") | changes, [[6, 18], [14, 18]]).items():
            if results := seeded(runs, name, job):
                helices = [(each.secondary_structure(200, part="all") == "H").sum(axis=1) / 16 for each in results]
                times = results[0].times(200, part="all")
                firsts = ", ".join(first_time(times, helix >= 0.75, 1) for helix in helices)
                row(name, *energy_cells(results), with_error([100 * late(each).mean() for each in helices]), firsts)


def ala16_variants(runs: Runs) -> None:
    """What may differ from the paper, for as long as its equilibration."""
    variants: dict[str, Job] = {
        "slope-2": {"dielectric_slope": 2},
        "slope-4": {"dielectric_slope": 4},
        "short-steps": {"timestep": "0.5fs", "constraints": "none", "steps_per_cycle": 20},
    }
    ala16(runs, {name: changes | {"time": "250ps"} for name, changes in variants.items()})


def chignolin(runs: Runs) -> None:
    job = example("chignolin_mfrem") | {"reference": structure(ENTRIES["chignolin"], runs.structures)}
    heading("Run", *ENERGY_TITLES, "Closest (Å)", "Largest cluster (Å)")
    for name, settings in suzuki_jobs("chignolin", job, []).items():
        if results := seeded(runs, name, settings):
            rmsds = [ANGSTROMS * result.rmsd(200, part="all") for result in results]
            tops = (rmsd[each.clusters(part="all")[0].members] for each, rmsd in zip(results, rmsds, strict=True))
            closest = ", ".join(f"{rmsd.min():.1f}" for rmsd in rmsds)
            row(name, *energy_cells(results), closest, ", ".join(f"{top.mean():.1f}" for top in tops))


def trp_cage(runs: Runs) -> None:
    """Schug's search. The RMSD is that of the backbone, as in the paper."""
    job = example("trp_cage_search") | {"reference": structure(ENTRIES["trp-cage"], runs.structures), "seed": 1}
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


def main() -> None:
    experiments: dict[str, Callable[[Runs], None]] = {
        "ala16": ala16,
        "ala16-variants": ala16_variants,
        "chignolin": chignolin,
        "trp-cage": trp_cage,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("--out", type=Path, required=True, help="where the runs are kept")
    parser.add_argument("--structures", type=Path, help="a folder with 1UAO.pdb and 1L2Y.pdb, to download nothing")
    parser.add_argument("--only", nargs="+", default=[], help="names of runs, such as ala16-6-18-1 or trp-cage-with")
    options, flags = parser.parse_known_args()  # the rest, such as --time, go to ptopt
    experiments[options.experiment](Runs(options.out, options.structures, options.only, flags))


if __name__ == "__main__":
    main()
