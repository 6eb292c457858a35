"""What fragment tempering costs on one core: a scaled step against an unscaled one, and the exchange layer.

The exchange layer is all that a run does beyond the bare steps: loading a replica, its residue energies, swaps, draws
and the record. It is measured on the paper's grid of 8 temperatures by 2 adaptive lengths, at 20 steps a cycle.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable

import numpy as np
import openmm
from step import DYNAMICS, compact_model, plugin_context

import openmm_ptopt as pt
from harness import SEQUENCES, alternate, processor
from openmm_ptopt.engine.plugin import instruction_set
from openmm_ptopt.methods.fragments import FragmentTempering

STEPS_PER_CYCLE = 20
CYCLE_TIME = STEPS_PER_CYCLE * DYNAMICS[2]
Clock = Callable[[], float]


def stepping(model: pt.Model, steps: int, terms: str = "all", scale: float = 1.0) -> Callable[[], None]:
    """Bare steps from the model's positions, with the first four residues scaled."""
    system, force = pt.fuse(model.system, model.topology, terms=terms)
    context = plugin_context(system, model.positions)
    force.setResidueScales(context, np.where(np.arange(force.getNumResidues()) < 4, scale, 1))

    def run() -> None:
        context.setPositions(model.positions)
        context.setVelocitiesToTemperature(DYNAMICS[0], 1)
        context.getIntegrator().step(steps)

    return run


def step_ratios(model: pt.Model, rounds: int, clock: Clock) -> list[float]:
    steps = 60_000 // model.system.getNumParticles()
    sides = {"unscaled": stepping(model, steps)} | {each: stepping(model, steps, each, 0.5) for each in ("all", "soft")}
    seconds = alternate(sides, 5 * rounds, clock)
    return [seconds[terms] / seconds["unscaled"] for terms in ("all", "soft")]


def segment_times(model: pt.Model, cycles: int, rounds: int, clock: Clock) -> dict[str, float]:
    """Seconds for one replica and cycle, in a run and bare. Each round holds a move of the fragments and a commit."""
    timing = {"hold_time": 0.8 * cycles * CYCLE_TIME, "settling_time": 0.2 * cycles * CYCLE_TIME}
    method = FragmentTempering(pt.geometric(DYNAMICS[0], 700, 8), [2, 6], adaptive=True, adapt_period=1, **timing)
    options = {"dynamics": pt.Dynamics(steps_per_cycle=STEPS_PER_CYCLE), "seed": 1, "platform": "CPU", "workers": 1}
    segments = cycles * method.grid.size
    with tempfile.TemporaryDirectory() as folder, pt.ReplicaExchange(model, method, folder, **options) as exchange:
        sides = {
            "run": lambda: exchange.run(exchange.progress.time + cycles * CYCLE_TIME),
            "bare": stepping(model, segments * STEPS_PER_CYCLE),
        }
        return {side: seconds / segments for side, seconds in alternate(sides, rounds, clock).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--molecules", nargs="+", choices=list(SEQUENCES), default=["chignolin", "trp-cage"])
    parser.add_argument("--cycles", type=int, default=40, help="in each round")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--cpu-time", action="store_true", help="count processor time, on a busy machine")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # or the coordinator's share would hide on a second core
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    clock = time.process_time if options.cpu_time else time.perf_counter

    print(f"{processor()}, {instruction_set()}, OpenMM {openmm.__version__}; medians\n")
    print(
        "| Molecule | Scaled / unscaled, all | soft | Replica and cycle (ms) | Bare steps (ms) | Exchange layer (ms) |"
    )
    print("|---" * 6 + "|\n| target | 1.05 | 1.05 | | | 0.5 |")
    for name in options.molecules:
        model = compact_model(name)
        ratios = step_ratios(model, options.rounds, clock)
        seconds = segment_times(model, options.cycles, options.rounds, clock)
        milliseconds = [1000 * each for each in (seconds["run"], seconds["bare"], seconds["run"] - seconds["bare"])]
        print(f"| {name} | " + " | ".join(f"{figure:.3f}" for figure in ratios + milliseconds) + " |", flush=True)


if __name__ == "__main__":
    main()
