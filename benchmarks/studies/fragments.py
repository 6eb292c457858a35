"""What fragment tempering samples, against plain tempering. No figure here is a timing.

    python -m benchmarks.studies.fragments whole|bias|terms|size --out DIR [--scale 0.1]

The runs stay in DIR, where a second call finds them and only adds what is missing.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np
from scipy.stats import ks_2samp

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, heading, row
from benchmarks.common.runs import opened
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.method import Method
from openmm_ptopt.storage.reader import RunReader

PEPTIDE = "ACE-Ala-Ala-Ala-NME"  # numbered 0 to 4
LADDER = pt.geometric(300, 600, 4)
BLOCKS = 20
WARM_UP = 0.05  # the share of each run that is left out
MOVES = [(4, 0, 20), (4, 4, 20), (20, 0, 8), (20, 50, 12), (200, 50, 12)]  # ps held, ps of settling, ns of the run


@dataclass(frozen=True)
class Runs:
    folder: Path
    scale: float

    def get(self, name: str, model: pt.Model, method: Method, nanoseconds: float, **options: object) -> RunReader:
        directory = self.folder / name
        with opened(directory, model=model, method=method, **{"seed": 1, "frame_interval": 1} | options) as exchange:
            exchange.run(1000 * nanoseconds * self.scale)
        return RunReader(directory)


def estimate(series: np.ndarray, digits: int = 1) -> str:
    """The mean, with its standard error from block means."""
    means = [block.mean() for block in np.array_split(series, BLOCKS)]
    return f"{series.mean():.{digits}f} ± {np.std(means, ddof=1) / np.sqrt(BLOCKS):.{digits}f}"


def production(run: RunReader) -> np.ndarray:
    cycles = np.flatnonzero(run.variable("production"))
    return cycles[cycles >= WARM_UP * run.cycles]


def energies(run: RunReader) -> np.ndarray:
    """Unscaled, as (production cycle, state)."""
    holders = run.variable("state").argsort(axis=1)
    return np.take_along_axis(run.variable("potential_energy"), holders, axis=1)[production(run)]


def acceptance(run: RunReader) -> np.ndarray:
    return 100 * np.nanmean(run.variable("swap_probability")[production(run)], axis=0)


def percentages(values: Sequence[float] | np.ndarray) -> str:
    return ", ".join(f"{value:.0f}" for value in values)


def basins(run: RunReader) -> dict[str, np.ndarray]:
    """For each basin, whether a residue is in it, as (production cycle, residue) in the unscaled state."""
    cycles = production(run)
    picks = list(zip(cycles, run.variable("state").argmin(axis=1)[cycles], strict=True))
    frames = mdtraj.Trajectory(np.array(list(run.frames(picks))), mdtraj.Topology.from_openmm(run.molecule.topology))
    phi, psi = (np.degrees(angles(frames)[1]) for angles in (mdtraj.compute_phi, mdtraj.compute_psi))
    left = (phi > 0) & (phi < 130)
    helix = ~left & (psi > -120) & (psi < 50)
    return {"beta": ~left & ~helix, "alpha R": helix, "alpha L": left}


def whole(runs: Runs) -> None:
    """A fragment that is the whole molecule, with all terms, against plain tempering.

    A scaled molecule in effect takes shorter steps, so the two differ in their error of integration,
    which steps of 2 fs keep small.
    """
    model, fine = pt.Model.from_sequence(PEPTIDE), pt.Dynamics(timestep="2 fs")
    scaled = runs.get("whole-2fs", model, FragmentTempering(LADDER, 5, terms="all"), 15, seed=2, dynamics=fine)
    plain = runs.get("plain-2fs", model, pt.Tempering(LADDER), 15, dynamics=fine)
    heading("T (K)", "mean, plain", "mean, fragment", "width, plain", "width, fragment", "largest gap between the CDFs")
    for temperature, *sides in zip(LADDER, energies(plain).T, energies(scaled).T, strict=True):
        widths = [estimate(np.array([part.std() for part in np.array_split(side, BLOCKS)]), 2) for side in sides]
        row(f"{temperature:.0f}", *(estimate(side, 2) for side in sides), *widths, f"{ks_2samp(*sides).statistic:.3f}")
    print(f"Acceptance in %: plain {percentages(acceptance(plain))}; fragment {percentages(acceptance(scaled))}")


def bias(runs: Runs) -> None:
    """The unscaled state's energy and backbone basins, with fixed and with moving fragments."""
    model = pt.Model.from_sequence(PEPTIDE)

    def report(label: str, run: RunReader) -> None:
        shares = [estimate(100 * inside.mean(axis=1)) for inside in basins(run).values()]
        row(label, estimate(energies(run)[:, 0], 2), *shares)

    heading("run", "energy (kJ/mol)", "beta (%)", "alpha R (%)", "alpha L (%)")
    report("plain", runs.get("plain", model, pt.Tempering(LADDER), 40))
    hotter = FragmentTempering(pt.geometric(300, 800, 4), fragment="1-3")
    report("fixed, 1-3, to 800 K", runs.get("fixed-hotter", model, hotter, 40, seed=9))
    report("fixed, 1-2", runs.get("fixed", model, FragmentTempering(LADDER, fragment="1-2"), 12, seed=3))
    for seed, (hold, settling, length) in enumerate(MOVES, start=4):
        method = FragmentTempering(LADDER, 2, hold_time=hold, settling_time=settling)
        run = runs.get(f"moving-{hold}-{settling}", model, method, length, seed=seed)
        report(f"hold {hold} ps, settle {settling} ps", run)


def size(runs: Runs) -> None:
    """Acceptance on one ladder as the molecule grows."""
    ladder = pt.geometric(300, 390, 3)
    short = {"dynamics": pt.Dynamics(steps_per_cycle=50), "frame_interval": 10}
    methods = {
        "plain": pt.Tempering(ladder),
        **{terms: FragmentTempering(ladder, 4, terms=terms, hold_time=2, settling_time=2) for terms in ("all", "soft")},
    }
    heading("molecule", "atoms", "plain (%)", "4 residues, all (%)", "4 residues, soft (%)")
    for name, sequence in SEQUENCES.items():
        model, cells = pt.Model.from_sequence(sequence), []
        for label, method in methods.items():
            run = runs.get(f"size-{name}-{label}", model, method, 0.06 if label == "plain" else 0.1, **short)
            tried = run.variable("swap_probability")[run.variable("production").astype(bool)][50:]
            cells.append(estimate(100 * np.nanmean(tried, axis=1)))
        row(name, model.system.getNumParticles(), *cells)


def terms(runs: Runs) -> None:
    """Both choices of terms on the same ladder: how well replicas travel, and what that does for the backbone."""
    model, ladder = pt.Model.from_sequence(SEQUENCES["chignolin"]), pt.geometric(300, 700, 4)
    heading("terms", "acceptance (%)", "round trips", "changes of basin")
    for choice in ("all", "soft"):
        run = runs.get(f"terms-{choice}", model, FragmentTempering(ladder, fragment="4-7", terms=choice), 1.5)
        basin = np.argmax(list(basins(run).values()), axis=0)[:, 2:6]
        changes = np.count_nonzero(np.diff(basin, axis=0), axis=1)
        row(choice, percentages(acceptance(run)), run.snapshot.tally.round_trips, estimate(1000 * changes, 0))


def main() -> None:
    comparisons: dict[str, Callable[[Runs], None]] = {each.__name__: each for each in (whole, bias, terms, size)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("comparison", choices=comparisons)
    parser.add_argument("--out", type=Path, required=True, help="where the runs are kept")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the length of every run")
    arguments = parser.parse_args()
    comparisons[arguments.comparison](Runs(arguments.out, arguments.scale))


if __name__ == "__main__":
    main()
