"""What fragment tempering costs on one core: a scaled step against an unscaled one, and the exchange layer.

The exchange layer is all that a run does beyond the bare steps: loading a replica, its residue energies, swaps, draws
and the record. It is measured on the paper's grid of 8 temperatures by 2 adaptive lengths, at 20 steps a cycle.
"""

import argparse
import tempfile
from collections.abc import Callable

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import SEQUENCES, alternate, heading, processor, row, use_cores
from benchmarks.common.molecules import TEMPERATURE, TIMESTEP, beyond_steps, compact_model, plugin_context, stepping
from openmm_ptopt.engine.plugin import instruction_set

STEPS_PER_CYCLE = 20
CYCLE_TIME = STEPS_PER_CYCLE * TIMESTEP


def bare_steps(model: pt.Model, steps: int, terms: str = "all", scale: float = 1.0) -> Callable[[], None]:
    """From the model's positions, with the first four residues scaled."""
    system, force = pt.fuse(model.system, model.topology, terms=terms)
    context = plugin_context(system, model.positions)
    force.setResidueScales(context, np.where(np.arange(force.getNumResidues()) < 4, scale, 1))
    return stepping(context, steps)


def step_ratios(model: pt.Model, rounds: int) -> list[float]:
    steps = 60_000 // model.system.getNumParticles()
    sides = {terms: bare_steps(model, steps, terms, 0.5) for terms in ("all", "soft")}
    sides["unscaled"] = bare_steps(model, steps)
    seconds = alternate(sides, 9 * rounds)
    return [seconds[terms] / seconds["unscaled"] for terms in ("all", "soft")]


def segment_times(model: pt.Model, cycles: int, rounds: int) -> list[float]:
    """Seconds for one replica and cycle, in the steps and beyond. Each round has a move and a commit."""
    timing = {"hold_time": 0.8 * cycles * CYCLE_TIME, "settling_time": 0.2 * cycles * CYCLE_TIME}
    method = pt.FragmentTempering(pt.geometric(TEMPERATURE, 700, 8), [2, 6], adaptive=True, adapt_period=1, **timing)
    options = {"dynamics": pt.Dynamics(steps_per_cycle=STEPS_PER_CYCLE), "seed": 1, "platform": "CPU", "workers": 1}
    segments = cycles * method.grid.size
    with tempfile.TemporaryDirectory() as folder, pt.ReplicaExchange(model, method, folder, **options) as exchange:
        return [seconds / segments for seconds in beyond_steps(exchange, cycles * CYCLE_TIME, rounds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--molecules", nargs="+", choices=list(SEQUENCES), default=["chignolin", "trp-cage"])
    parser.add_argument("--cycles", type=int, default=100, help="in each round")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    use_cores(1)  # or the coordinator's share would hide on a second core

    print(f"{processor()}, {instruction_set()}; medians. The targets are a ratio of 1.05, and 0.5 ms.\n")
    heading("Molecule", "Scaled / unscaled, all", "soft", "Steps (ms)", "Exchange layer (ms)")
    for name in options.molecules:
        model = compact_model(name)
        ratios = step_ratios(model, options.rounds)
        seconds = segment_times(model, options.cycles, options.rounds)
        milliseconds = [1000 * each for each in seconds]
        row(name, *(f"{figure:.3f}" for figure in ratios + milliseconds))


if __name__ == "__main__":
    main()
