"""The cost of an answer: processor time multiplied by the mean squared error of a population, over seeds.

    python -m benchmarks.studies.cost run --label 0.1.0 --python PYTHON --reference 1UAO.pdb --out DIR [--only NAME ...]
    python -m benchmarks.studies.cost run --label demo|converged --reference 1UAO.pdb --out DIR [--only NAME ...]
    python -m benchmarks.studies.cost table

`run` makes each run that has no summary yet in cost_runs/LABEL, on one core and with the version that PYTHON has. The
baseline's are default runs of a fixed length. Under any other label they are the demo's job, with a cap, except that
`converged` takes that job on until its verdict passes, whatever its error. A run that was stopped is resumed. To use
two cores, start two with different names. Tuning, the transient and the report count. The folded structure serves only
to measure, CLN025 too, and to start the two runs that say so.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import HELIX, SEQUENCES, heading, processor, row
from benchmarks.common.runs import Job, example, finish, opened, without
from openmm_ptopt.analysis import observables
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.model import load_reference
from openmm_ptopt.sampler.stopping import has_succeeded
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.topology import StoredMolecule
from support.written_runs import analysis_of

SUMMARIES = Path(__file__).with_name("cost_runs")
BASELINE, TEMPERATURE, CUT = "0.1.0", 300.0, 6000  # the cut is in cycles of 1 ps
FULL_SET, PACE_TIME = 8, 40  # ps
FLAGS = {"converged": ("--target-error=0.49", "--time=3.4ns")}  # the cap is about the demo's 30 minutes on two cores
PEPTIDES = {"chignolin": SEQUENCES["chignolin"], "helix": HELIX, "cln025": "YYDPETGTWY"}


class Case(NamedTuple):
    molecule: str
    start: str
    seed: int
    time: str  # for each replica

    def job(self, reference: str, is_baseline: bool) -> Job:
        own = {"input": reference if self.start == "folded" else PEPTIDES[self.molecule]}
        own |= {"time": self.time, "seed": self.seed}
        if not is_baseline:
            return without(example("chignolin"), "wall_time") | own
        return own | ({"reference": reference} if self.molecule == "chignolin" else {})


BASELINE_CASES = {
    **{f"chignolin-{seed}": Case("chignolin", "extended", seed, "14.3ns") for seed in range(1, 9)},
    **{f"chignolin-folded-{seed}": Case("chignolin", "folded", seed, "14.3ns") for seed in (9, 10)},
    **{f"helix-{seed}": Case("helix", "extended", seed, "2ns") for seed in range(1, 9)},
}
DEMO_CASES = {
    f"{molecule}-{seed}": Case(molecule, "extended", seed, cap)
    for molecule, cap in {"chignolin": "1.4ns", "helix": "0.25ns", "cln025": "1ns"}.items()
    for seed in range(1, 9)
}


def answer(case: Case, directory: Path, cycles: int, reference: str) -> dict[str, Any]:
    """By this version's analysis, as the run was after so many cycles."""
    analysis = analysis_of(directory, cycles)
    verdict = judge(analysis)  # with a reference only if the run was given one
    if case.molecule == "helix":
        value, error = observables.average(analysis, "helix", TEMPERATURE)
    else:
        analysis = RunAnalysis(analysis.samples, StoredMolecule(*load_reference(reference)))
        value, error = observables.folded_fraction(analysis, TEMPERATURE)
    return {
        "value": round(float(value), 4),
        "error": round(float(error), 4),
        "converged": verdict.converged,
        "failed": [finding.check for finding in verdict.warnings + verdict.undecided],
        "transitions": int(analysis.folds[0].arrivals.sum()),
    }


def plain_pace(molecule: str) -> float:
    """The ns of plain steps in a processor second, here and now. A step is as fast as the baseline's."""
    model, ticks = pt.Model.from_sequence(PEPTIDES[molecule]), []
    method = pt.Tempering(pt.default_ladder(model))
    with TemporaryDirectory() as folder, opened(Path(folder) / "run", model=model, method=method) as exchange:
        exchange.reporters.append(lambda _: ticks.append(time.process_time()))
        exchange.run(PACE_TIME)
    return PACE_TIME / 1000 * method.grid.size / len(ticks) / np.diff(ticks).mean()


def summary(case: Case, directory: Path, seconds: float, reference: str) -> dict[str, Any]:
    run = RunReader(directory)
    found = case._asdict() | {
        "processor": processor(),
        "processor_seconds": round(seconds, 1),
        "ns_in_all": run.cycles * run.settings.cycle_time * run.settings.replicas / 1000,
        "whole": answer(case, directory, run.cycles, reference),
    }
    if run.snapshot.target_error:
        found["met_target"] = has_succeeded(run.snapshot)
        found["plain_ns"] = round(seconds * plain_pace(case.molecule), 1)
    elif run.cycles > CUT:
        found["first_6_ns"] = answer(case, directory, CUT, reference)
    return found


def run(options: argparse.Namespace) -> None:
    (folder := SUMMARIES / options.label).mkdir(parents=True, exist_ok=True)
    is_baseline, reference = options.label == BASELINE, str(options.reference.absolute())
    cases = BASELINE_CASES if is_baseline else DEMO_CASES
    for name in options.only or cases:
        if not (path := folder / f"{name}.json").exists():
            directory, job = options.out / name, cases[name].job(reference, is_baseline)
            seconds = finish(job, directory, options.python, FLAGS.get(options.label, ()))
            path.write_text(json.dumps(summary(cases[name], directory, seconds, reference), indent=1) + "\n")


def table() -> None:
    """Each set's own mean stands for the true value, so compare the sets' means too.

    Time is in ns of plain steps on the same processor, so that processors can be mixed.
    """
    groups = defaultdict(list)
    for path in sorted(SUMMARIES.glob("*/*.json")):
        found = json.loads(path.read_text())
        groups[found["molecule"], path.parent.name].append(found)
    titles = "Runs", "Mean value", "Scatter", "Time (ns)", "Cost (ns)", "Met the target", "Cuts that were honest"
    heading("Molecule", "Version", *titles)
    for (molecule, label), runs in groups.items():
        extended = [each for each in runs if each["start"] == "extended"]
        pooled, values = (
            np.mean([each["whole"]["value"] for each in runs]),
            [each["whole"]["value"] for each in extended],
        )
        squares = np.mean((np.array(values) - pooled) ** 2) * len(runs) / max(len(runs) - 1, 1)
        length = np.mean([each.get("plain_ns", each["ns_in_all"]) for each in extended])
        cuts = [each["first_6_ns"] for each in runs if "first_6_ns" in each]
        met = [each["met_target"] for each in runs if "met_target" in each]
        honest = sum(not cut["converged"] or abs(cut["value"] - pooled) <= 2 * cut["error"] for cut in cuts)
        row(
            molecule,
            label,
            len(runs),
            f"{pooled:.3f}",
            f"{squares**0.5:.3f}",
            f"{length:.0f}",
            "too few runs" if len(extended) < FULL_SET else f"{squares * length:.3g}",
            f"{sum(met)} of {len(met)}" if met else "",
            f"{honest} of {len(cuts)}" if cuts else "",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("table")
    running = commands.add_parser("run")
    running.add_argument("--label", required=True)
    running.add_argument("--python", default=sys.executable)
    running.add_argument("--reference", type=Path, required=True)
    running.add_argument("--out", type=Path, required=True)
    running.add_argument("--only", nargs="+", choices=list(BASELINE_CASES | DEMO_CASES), metavar="NAME")
    options = parser.parse_args()
    table() if options.command == "table" else run(options)


if __name__ == "__main__":
    main()
