"""Whether guides, moves and both give plain tempering's basins and energies, on three short peptides.

    python -m benchmarks.studies.agreement --out DIR [--time 3] [--only PEPTIDE ...]

Each figure is MBAR's at the lowest and at the highest temperature, less that of plain tempering, in kT. A basin's free
energy is -ln of its share of one residue. Plain tempering has its own defaults, and the others a guided run's. Runs
without moves forget more slowly, and so are longer. The runs stay in DIR, where a second call resumes them.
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
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.sampler.defaults import default_dynamics
from openmm_ptopt.units import BOLTZMANN

LADDER, REPEATS = np.array([350.0, 420.0, 500.0]), 6
ENDS = LADDER[[0, -1]]
SIDES = {  # guided, the moves, and the length in units of --time
    "plain": (False, "none", 3),
    "guides": (True, "none", 2),
    "moves": (False, "auto", 1),
    "both": (True, "auto", 1),
}


def measured(model: pt.Model, side: str, directory: Path, nanoseconds: float) -> tuple[Estimate, Estimate]:
    """The basins' shares as (temperature, residue, basin), and the energies."""
    guided, moves, length = SIDES[side]
    dynamics = replace(default_dynamics(pt.Tempering(LADDER, guided=side != "plain")), moves=moves)
    options = {"dynamics": dynamics, "repeats": REPEATS, "seed": 1 + list(SIDES).index(side), "frame_interval": 2}
    with opened(directory, model=model, method=pt.Tempering(LADDER, guided=guided), **options) as exchange:
        exchange.run(1000 * nanoseconds * length)
    result = pt.Result(directory)
    basins = result.average(lambda frames: basins_of(frames.xyz, model.topology), ENDS)
    return basins, result.average("potential_energy", ENDS)


def cells(plain: tuple[Estimate, Estimate], other: tuple[Estimate, Estimate], end: int) -> Iterator[object]:
    (shares, errors), (own, own_errors) = (np.array(each[0])[:, end] for each in (plain, other))
    common = shares > LEAST_SHARE
    shares, errors, own, own_errors = (each[common] for each in (shares, errors, own, own_errors))
    shifts, margins = -np.log(own / shares), np.hypot(errors / shares, own_errors / own)
    worst, thermal = np.argmax(np.abs(shifts) / margins), BOLTZMANN * ENDS[end]
    yield len(shifts)
    yield f"{np.median(margins):.3f}, {margins.max():.3f}"
    yield f"{shifts[worst]:+.3f} ± {margins[worst]:.3f}"
    energy, error = other[1].value - plain[1].value, np.hypot(other[1].error, plain[1].error)
    yield f"{energy[end] / thermal:+.3f} ± {error[end] / thermal:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time", type=float, default=3, help="ns for each replica")
    parser.add_argument("--only", nargs="+", choices=PEPTIDES, default=PEPTIDES, metavar="PEPTIDE")
    options = parser.parse_args()
    heading("Peptide", "With", "T (K)", "Basins", "Their errors: median, largest", "Most significant", "Energy")
    for name in options.only:
        model = pt.Model.from_sequence(name)
        found = {side: measured(model, side, options.out / f"{name}-{side}", options.time) for side in SIDES}
        for side in list(SIDES)[1:]:
            for end, temperature in enumerate(ENDS):
                row(name, side, f"{temperature:g}", *cells(found["plain"], found[side], end))


if __name__ == "__main__":
    main()
