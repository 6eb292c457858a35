"""Whether guides, moves and both give plain tempering's basins and energies, on three short peptides.

    python -m benchmarks.studies.agreement --out DIR [--scale 1] [--only PEPTIDE ...]

Each figure is MBAR's, less that of plain tempering, in kT. A basin's free energy is -ln of its share of one residue, at
the lowest and at the highest temperature. The potential energy spreads over several kT, and so is averaged over the
ladder. It is that of the all-trans molecule, since a peptide bond flips too seldom for any run to average over it.
Plain tempering has its own defaults, and the others a guided run's. Runs without moves forget more slowly, and so are
longer. The runs stay in DIR, where a second call resumes them.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.basins import LEAST_SHARE, PEPTIDES, basins_of
from benchmarks.common.harness import heading, row
from benchmarks.common.runs import opened
from openmm_ptopt.analysis import observables
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry
from openmm_ptopt.sampler.defaults import default_dynamics
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN

LADDER, REPEATS = np.array([350.0, 420.0, 500.0]), 6
ENDS = LADDER[[0, -1]]
SIDES = {  # guided, the moves, and the ns for each replica
    "plain": (False, "none", 9),
    "guides": (True, "none", 8),
    "moves": (False, "auto", 2),
    "both": (True, "auto", 3),
}


def all_trans(analysis: RunAnalysis) -> np.ndarray:
    """For each of MBAR's samples, by its replica's next frame."""
    frames, cycles = analysis.frames, analysis.mbar.cycles
    stereo, stored = Stereochemistry(analysis.run.molecule.topology), frames.cycles("equilibrated")
    cis = frames.measure(lambda each: stereo.cis(each.xyz), frames.of_all_replicas(stored))
    trans = ~cis.any(axis=-1)[np.searchsorted(stored[:-1], cycles)]
    return np.take_along_axis(trans, analysis.samples.seated(cycles), axis=1).ravel()


def measured(model: pt.Model, side: str, directory: Path, scale: float) -> tuple[Estimate, Estimate]:
    """The basins' shares as (temperature, residue, basin), and the energy in kT."""
    guided, moves, length = SIDES[side]
    dynamics = replace(default_dynamics(pt.Tempering(LADDER, guided=side != "plain")), moves=moves)
    options = {"dynamics": dynamics, "repeats": REPEATS, "seed": 1 + list(SIDES).index(side), "frame_interval": 2}
    with opened(directory, model=model, method=pt.Tempering(LADDER, guided=guided), **options) as exchange:
        exchange.run(1000 * scale * length)
    analysis = RunAnalysis(RunSamples(RunReader(directory)), None)
    basins = observables.average(analysis, lambda frames: basins_of(frames.xyz, model.topology), ENDS)
    weights = analysis.mbar.weights
    weights = replace(weights, log_density=np.where(all_trans(analysis), weights.log_density, -np.inf))
    energies = weights.averages(weights.potential[:, np.newaxis], LADDER)[:, 0]
    return basins, weights.jackknife.estimate(np.mean(energies / (BOLTZMANN * LADDER[:, np.newaxis]), axis=0))


def compared(plain: Estimate, other: Estimate, end: int) -> Iterator[str]:
    (shares, errors), (own, own_errors) = (np.array(each)[:, end] for each in (plain, other))
    common = shares > LEAST_SHARE
    shares, errors, own, own_errors = (each[common] for each in (shares, errors, own, own_errors))
    shifts, margins = -np.log(own / shares), np.hypot(errors / shares, own_errors / own)
    worst = np.argmax(np.abs(shifts) / margins)
    yield f"{len(shifts)}: {np.median(margins):.3f}, {margins.max():.3f}"
    yield f"{shifts[worst]:+.3f} ± {margins[worst]:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the runs' lengths")
    parser.add_argument("--only", nargs="+", choices=PEPTIDES, default=PEPTIDES, metavar="PEPTIDE")
    options = parser.parse_args()
    titles = (title for end in ENDS for title in (f"Basins at {end:g} K: median, largest error", "Most significant"))
    heading("Peptide", "With", *titles, "Energy")
    for name in options.only:
        model = pt.Model.from_sequence(name)
        found = {side: measured(model, side, options.out / f"{name}-{side}", options.scale) for side in SIDES}
        plain_basins, plain_energy = found.pop("plain")
        for side, (basins, energy) in found.items():
            cells = (cell for end in range(len(ENDS)) for cell in compared(plain_basins, basins, end))
            shift, error = energy.value - plain_energy.value, np.hypot(energy.error, plain_energy.error)
            row(name, side, *cells, f"{shift:+.3f} ± {error:.3f}")


if __name__ == "__main__":
    main()
