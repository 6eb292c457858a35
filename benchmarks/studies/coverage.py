"""Whether error bars and the verdict hold, on three models with exact answers. No figure here is a timing.

    python -m benchmarks.studies.coverage [--runs 200] [--seed 1000] [--repeats 1 6]

Each run is analysed at several lengths, which are counted in the transitions of its slowest basin.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common.harness import heading, row
from openmm_ptopt.analysis.statistics import mbar
from openmm_ptopt.sampler.stopping import REPEATS
from support.rare_events import MODELS, Outcome, after, at_target, cycles_for, write_runs

LENGTHS = (5, 15, 50, 150, 500)
TARGET, CAP = 0.06, 1000  # the cap is in transitions
BATCH = 100
MBAR_SAMPLES = 3000  # or its free energies would take most of the time; their noise is in the errors


def outcomes(model: Any, repeats: int, runs: int, seed: int) -> dict[str, list[Outcome]]:
    found = defaultdict(list)
    cycles = cycles_for(model, repeats, CAP if repeats == REPEATS else LENGTHS[-1])
    for first in range(0, runs, BATCH):
        with tempfile.TemporaryDirectory() as scratch:
            for run in write_runs(Path(scratch), model, repeats, cycles, min(BATCH, runs - first), seed + first):
                for length in LENGTHS:
                    found[str(length)].append(after(run, model, cycles_for(model, repeats, length)))
                if repeats == REPEATS:
                    found[f"target {TARGET}"].append(at_target(run, model, TARGET, cycles))
    return found


def cells(found: list[Outcome]) -> Iterator[object]:
    off, error, converged, _ = np.array(found, dtype=float).T
    stated = np.isfinite(off)
    yield int(stated.sum())
    yield f"{100 * np.mean(off[stated] <= 2):.1f}" if stated.any() else "-"
    yield f"{np.median(error[stated]):.3f}" if stated.any() else "-"
    yield f"{np.sqrt(np.mean((off * error)[stated] ** 2)):.3f}" if stated.any() else "-"
    yield f"{100 * converged.mean():.0f}"
    yield int(np.sum(off > 3))
    yield int(converged[off > 3].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--repeats", type=int, nargs="+", default=[1, REPEATS])
    options = parser.parse_args()
    mbar._MOST_SAMPLES = MBAR_SAMPLES
    titles = "Intervals stated", "Cover (%)", "Median error", "True error", "Converged (%)", "Off by 3", "and converged"
    heading("Model", "Repeats", "Transitions", *titles)
    for name, model in MODELS.items():
        for repeats in options.repeats:
            for length, found in outcomes(model, repeats, options.runs, options.seed).items():
                row(name, repeats, length, *cells(found))


if __name__ == "__main__":
    main()
