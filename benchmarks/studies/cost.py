"""The cost of an answer: processor time multiplied by the mean squared error of a population, over seeds.

    python -m benchmarks.studies.cost run --label 0.1.0 --python PYTHON --reference 1UAO.pdb --out DIR [--only NAME ...]
    python -m benchmarks.studies.cost table

`run` makes the default run of the version that PYTHON has, on one core, for each case that has no summary yet in
cost_runs/LABEL. A run that was stopped is resumed. To use two cores, start two with different names. Tuning, the
transient and the report count. The folded structure serves only to measure, and to start the two runs that say so.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common.harness import SEQUENCES, heading, processor, row
from openmm_ptopt.analysis import observables
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.storage.reader import RunReader
from support.written_runs import analysis_of

SUMMARIES = Path(__file__).with_name("cost_runs")
BASELINE, TEMPERATURE, CUT = "0.1.0", 300.0, 6000  # the cut is in cycles of 1 ps
FULL_SET = 8


class Case(NamedTuple):
    molecule: str
    start: str
    seed: int
    time: str  # for each of the seven replicas


CASES = {
    **{f"chignolin-{seed}": Case("chignolin", "extended", seed, "14.3ns") for seed in range(1, 9)},
    **{f"chignolin-folded-{seed}": Case("chignolin", "folded", seed, "14.3ns") for seed in (9, 10)},
    **{f"helix-{seed}": Case("helix", "extended", seed, "7ns") for seed in range(1, 9)},
}


def finish(case: Case, directory: Path, python: str, reference: str) -> float:
    """Run the case to its end, and return the processor seconds that it took in all."""
    account = directory.with_suffix(".cpu")
    spent = json.loads(account.read_text()) if account.exists() else {"status": None, "processor_seconds": 0.0}
    if spent["status"] != 0:
        if directory.exists() and not account.exists():
            sys.exit(f"{directory} was killed before its processor time was noted. Delete it.")
        sequence = SEQUENCES.get(case.molecule, "ACE-AAQAAAAQAA-NME")
        new = ["run", reference if case.start == "folded" else sequence, "--out", directory, "--seed", case.seed]
        new += ["--time", case.time, *["--reference", reference] * (case.molecule == "chignolin")]
        command = [
            python,
            "-m",
            "openmm_ptopt",
            *(["resume", directory] if directory.exists() else new),
            "--workers",
            1,
        ]
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENMM_CPU_THREADS"), "1")
        before = _children_seconds()
        with subprocess.Popen(
            list(map(str, command)), env=os.environ | threads | {"PYTHONPATH": ""}, cwd="/"
        ) as process:
            try:
                process.wait()
            finally:  # Ctrl-C reaches the run too, which then stops at a commit
                spent = {
                    "status": process.wait(),
                    "processor_seconds": spent["processor_seconds"] + _children_seconds() - before,
                }
                account.write_text(json.dumps(spent))
    if spent["status"] != 0:
        sys.exit(f"{directory} has stopped. Give the same command to go on.")
    return spent["processor_seconds"]


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def answer(case: Case, directory: Path, cycles: int) -> dict[str, Any]:
    """By this version's analysis, as the run was after so many cycles."""
    analysis = analysis_of(directory, cycles)
    if case.molecule == "helix":
        value, error = observables.average(analysis, "helix", TEMPERATURE)
    else:
        value, error = observables.folded_fraction(analysis, TEMPERATURE)
    verdict = judge(analysis)
    return {
        "value": round(float(value), 4),
        "error": round(float(error), 4),
        "converged": verdict.converged,
        "failed": [finding.check for finding in verdict.warnings + verdict.undecided],
        "transitions": int(analysis.folds[0].arrivals.sum()),
    }


def summary(case: Case, directory: Path, seconds: float) -> dict[str, Any]:
    run = RunReader(directory)
    return case._asdict() | {
        "processor": processor(),
        "processor_seconds": round(seconds, 1),
        "ns_in_all": run.cycles * run.settings.cycle_time * run.settings.replicas / 1000,
        "whole": answer(case, directory, run.cycles),
        "first_6_ns": answer(case, directory, CUT),
    }


def run(options: argparse.Namespace) -> None:
    (folder := SUMMARIES / options.label).mkdir(parents=True, exist_ok=True)
    for name in options.only or CASES:
        if not (path := folder / f"{name}.json").exists():
            directory = options.out.absolute() / name
            seconds = finish(CASES[name], directory, options.python, str(options.reference.absolute()))
            path.write_text(json.dumps(summary(CASES[name], directory, seconds), indent=1) + "\n")


def table() -> None:
    """The mean of the baseline's runs stands for the true value, so their deviations lose a degree of freedom."""
    groups = defaultdict(list)
    for path in sorted(SUMMARIES.glob("*/*.json")):
        found = json.loads(path.read_text())
        groups[found["molecule"], path.parent.name].append(found)
    titles = "Runs", "Pooled value", "RMS error", "Cost (s)", "Cost (ns)", "Cut to 6 ns: covering or not converged"
    heading("Molecule", "Version", *titles)
    for (molecule, label), runs in list(groups.items()):
        baseline = [each["whole"]["value"] for each in groups[molecule, BASELINE]]
        pooled, extended = np.mean(baseline), [each for each in runs if each["start"] == "extended"]
        squares = np.mean([(each["whole"]["value"] - pooled) ** 2 for each in extended])
        squares *= len(baseline) / max(len(baseline) - 1, 1) if label == BASELINE else 1
        costs = (squares * np.mean([each[key] for each in extended]) for key in ("processor_seconds", "ns_in_all"))
        cuts = [each["first_6_ns"] for each in runs]
        honest = sum(not cut["converged"] or abs(cut["value"] - pooled) <= 2 * cut["error"] for cut in cuts)
        figures = [
            f"{figure:.3g}" if len(extended) >= FULL_SET else "too few runs" for figure in (squares**0.5, *costs)
        ]
        row(molecule, label, len(runs), f"{pooled:.3f}", *figures, f"{honest} of {len(cuts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("table")
    running = commands.add_parser("run")
    running.add_argument("--label", required=True)
    running.add_argument("--python", default=sys.executable)
    running.add_argument("--reference", type=Path, required=True)
    running.add_argument("--out", type=Path, required=True)
    running.add_argument("--only", nargs="+", choices=list(CASES), metavar="NAME")
    options = parser.parse_args()
    table() if options.command == "table" else run(options)


if __name__ == "__main__":
    main()
