"""Round trips and the error of Cv(T) on fixed and tuned ladders, at equal cost. No figure here is a timing.

    python -m benchmarks.studies.ladders two-state
    python -m benchmarks.studies.ladders go --structure 2GB1.pdb --out DIR
    python -m benchmarks.studies.ladders chignolin --out DIR

All runs of a model are equally long. Tuners start from the geometric ladder and may use the first part of a run; fixed
ladders spend it equilibrating. Only the rest is measured. Runs stay in DIR, where a second call adds what is missing.
"""

import argparse
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, heading, row, with_error
from benchmarks.common.runs import opened
from openmm_ptopt.methods.flow import Flow, labels
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.tuning import TUNERS
from openmm_ptopt.methods.tuning.density import DensityOfStates
from openmm_ptopt.storage.reader import RunReader
from support.toys import run_toy, toy_rules
from support.two_state import TwoState

LADDERS = ("linear", "geometric", "rejection", "overlap", "feedback")
RUNGS = 8


@dataclass(frozen=True)
class Case:
    lowest: float
    highest: float
    tuning_cycles: int
    cycles: int
    seeds: int
    run: Callable[[argparse.Namespace, pt.Tempering, str, int], Samples]

    def method(self, ladder: str, cycles: int) -> pt.Tempering:
        spacing = np.linspace if ladder == "linear" else np.geomspace
        tuner, share = TUNERS.get(ladder), (self.tuning_cycles + 0.5) / cycles
        return pt.Tempering(spacing(self.lowest, self.highest, RUNGS), tuner and tuner(share=share))


def run_two_state(options: argparse.Namespace, method: pt.Tempering, name: str, seed: int) -> Samples:
    return run_toy(toy_rules(method, seed=seed), TwoState(melting=options.melting), options.cycles).samples()


def run_go(options: argparse.Namespace, method: pt.Tempering, name: str, seed: int) -> Samples:
    import go_model  # from examples/

    model = go_model.go_model(options.structure)
    return run_model(options, method, name, model=model, dynamics=go_model.DYNAMICS, frame_interval=30, seed=seed)


def run_chignolin(options: argparse.Namespace, method: pt.Tempering, name: str, seed: int) -> Samples:
    model, dynamics = pt.Model.from_sequence(SEQUENCES["chignolin"]), pt.Dynamics(steps_per_cycle=50)
    return run_model(options, method, name, model=model, dynamics=dynamics, frame_interval=2, seed=seed)


def run_model(options: argparse.Namespace, method: pt.Tempering, name: str, **settings: object) -> Samples:
    directory = options.out / name
    with opened(directory, options.workers, method=method, **settings) as exchange:
        exchange.run(options.cycles * RunReader(directory).settings.cycle_time)
    return RunReader(directory).samples(0, options.cycles)


CASES = {
    "two-state": Case(280, 500, 4000, 10_000, 5, run_two_state),
    "go": Case(250, 450, 1500, 5500, 3, run_go),
    "chignolin": Case(280, 500, 750, 1500, 3, run_chignolin),
}


def trip_rate(samples: Samples, start: int) -> float:
    """Round trips in 1,000 cycles of the whole ladder."""
    before = labels(samples.state[:start], RUNGS)[-1]
    return 1000 * Flow.count(samples.state[start:], RUNGS, before).round_trips / (len(samples) - start)


def heat_capacity(runs: list[Samples], temperatures: np.ndarray) -> np.ndarray:
    pooled = Samples.concatenate(runs)
    energy, bath = pooled.potential_energy.ravel(), np.take_along_axis(pooled.temperature, pooled.state, 1).ravel()
    return DensityOfStates.from_samples(energy, bath, np.ones(len(energy))).heat_capacity(temperatures)


def report(options: argparse.Namespace, runs: dict[tuple[str, int], Samples]) -> None:
    case = CASES[options.model]
    start = case.tuning_cycles
    curve = np.linspace(case.lowest, case.highest, 200)
    heading("Ladder", "Round trips in 1,000 cycles", "Error of Cv (%)", "Final ladder (K), mean over seeds")
    for ladder in options.ladders:
        own, errors = {key: run for key, run in runs.items() if key[0] == ladder}, []
        for key, run in own.items():
            if options.model == "two-state":
                truth = TwoState(melting=options.melting).heat_capacity(curve)
            else:
                truth = heat_capacity([other[start:] for name, other in runs.items() if name != key], curve)
            errors.append(100 * np.linalg.norm(heat_capacity([run[start:]], curve) - truth) / np.linalg.norm(truth))
        rates = [trip_rate(run, start) for run in own.values()]
        final = np.exp(np.mean([np.log(run.temperature[-1]) for run in own.values()], axis=0))
        row(ladder, with_error(rates), with_error(errors), " ".join(f"{each:.0f}" for each in final))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", choices=CASES)
    parser.add_argument("--out", type=Path, default=Path("runs/ladders"))
    parser.add_argument("--structure", default="2GB1", help="for the Go model: a file or a PDB ID")
    parser.add_argument("--melting", type=float, default=TwoState.melting, help="of the two-state model, in K")
    parser.add_argument("--ladders", nargs="+", choices=LADDERS, default=LADDERS)
    parser.add_argument("--cycles", type=int)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    case = CASES[options.model]
    options.cycles = options.cycles or case.cycles
    runs = {
        (ladder, seed): case.run(options, case.method(ladder, options.cycles), f"{options.model}-{ladder}-{seed}", seed)
        for seed in range(1, 1 + (options.seeds or case.seeds))
        for ladder in options.ladders
    }
    report(options, runs)


if __name__ == "__main__":
    main()
