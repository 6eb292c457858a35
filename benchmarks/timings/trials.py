"""What a trial of a Monte Carlo move costs beside a step, on one core."""

import time

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.basins import PEPTIDES
from benchmarks.common.harness import alternate, heading, processor, row
from benchmarks.common.molecules import compact_model, plugin_context
from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
from openmm_ptopt.engine.moves.move import KINDS, STAGES
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import instruction_set

ROUNDS, TRIALS, STEPS = 40, 200, 100
HOT = 475  # K; most of a run's trials are on its top rung


def time_trials(name: str, model: pt.Model, temperature: float) -> None:
    """Along one trajectory."""
    system, force = pt.fuse(model.system, model.topology)
    context = plugin_context(system, model.positions)
    moving, stepping = (binding.SegmentRunner(context, force, False, True) for _ in range(2))
    moving.setMoves(for_plugin(find_moves(model.topology, model.system)))
    both, keys, counts = np.empty((2, 1, system.getNumParticles(), 3)), iter(range(2 * ROUNDS)), []
    binding.readCopies(context, both, 1)

    def move() -> None:
        moving.run(both.copy(), [temperature], [next(keys)], [], 0.004, 0, [TRIALS])
        counts.append(np.reshape(moving.getMoveCounts(), (len(KINDS), len(STAGES))).sum(axis=0))

    sides = {"step": lambda: stepping.run(both, [temperature], [next(keys)], [], 0.004, STEPS), "trial": move}
    seconds, (tried, priced, accepted) = alternate(sides, ROUNDS, time.process_time), np.sum(counts, axis=0)
    step, trial = 1e6 * seconds["step"] / STEPS, 1e6 * seconds["trial"] / TRIALS
    shares = (f"{100 * count / tried:.0f}" for count in (priced, accepted))
    row(name, temperature, f"{step:.0f}", f"{trial:.0f}", f"{trial / step:.2f}", *shares)


def main() -> None:
    print(f"{processor()}, {instruction_set()}; medians.\n")
    heading("Molecule", "T (K)", "Step (us)", "Trial (us)", "Ratio", "Evaluated (%)", "Accepted (%)")
    for name in PEPTIDES:
        time_trials(name, pt.Model.from_sequence(name), 300)
    for temperature in (300, HOT):
        time_trials("chignolin, compact", compact_model("chignolin"), temperature)


if __name__ == "__main__":
    main()
