"""What the exchange layer adds to the bare dynamics, and whether its memory grows with the length of a run.

The first is for 8 chignolins and for 256 alanine dipeptides at 250 steps a cycle on one core, in the processor time of
all threads.
"""

import argparse
import tempfile
from pathlib import Path

import openmm_ptopt as pt
from benchmarks.common.harness import peak_megabytes, processor, use_cores
from benchmarks.common.molecules import beyond_steps, compact_model

TARGET, TARGET_STEPS = 0.05, 10
STEPS = 250  # in a cycle, which lasts 1 ps
DIPEPTIDE = "ACE-Ala-NME"
LADDER = pt.geometric(280, 500, 8)


def overhead(directory: Path, model: pt.Model, replicas: int, cycles: int, rounds: int) -> float:
    method = pt.Tempering(pt.geometric(LADDER[0], LADDER[-1], replicas))
    with pt.ReplicaExchange(model, method, directory, seed=1, platform="CPU", workers=1) as exchange:
        steps, rest = beyond_steps(exchange, cycles, rounds)
    return rest / steps


def memory(directory: Path, cycles: int) -> dict[int, float]:
    """The peak in MB after each quarter of one run, which stores a frame in each of its one-step cycles."""
    sizes = {}

    def weigh(exchange: pt.ReplicaExchange) -> None:
        if (cycle := exchange.progress.cycle) % (cycles // 4) == 0:
            sizes[cycle] = peak_megabytes()

    options = {"dynamics": pt.Dynamics(steps_per_cycle=1), "frame_interval": 0.004, "platform": "CPU", "workers": 1}
    with pt.ReplicaExchange(pt.Model.from_sequence(DIPEPTIDE), pt.Tempering(LADDER), directory, **options) as run:
        run.reporters.append(weigh)
        run.run(0.004 * cycles)
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=80, help="in each stretch: about one checkpoint interval")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--memory-cycles", type=int, default=8000)
    options = parser.parse_args()
    use_cores(1)
    print(processor())
    with tempfile.TemporaryDirectory() as scratch:
        share = overhead(Path(scratch, "few"), compact_model("chignolin"), len(LADDER), options.cycles, options.rounds)
        print(
            f"The exchange layer adds {100 * share:.1f} % to the dynamics. The target is {100 * TARGET:.0f} % at most."
        )
        share = overhead(
            Path(scratch, "many"), pt.Model.from_sequence(DIPEPTIDE), 256, -(-options.cycles // 8), options.rounds
        )
        print(f"A dipeptide's segment costs {STEPS * share:.1f} steps beyond its own. The target is {TARGET_STEPS}.")
        print("\n| cycles | peak memory (MB) |\n|---|---|")
        for cycle, size in memory(Path(scratch, "memory"), options.memory_cycles).items():
            print(f"| {cycle:,} | {size:.1f} |")


if __name__ == "__main__":
    main()
