"""How busy unequal workers are kept, with half as many of them as there are replicas, and with more.

The real scheduler runs on a virtual clock, so the figures are the same on every machine. They cover the whole run,
with its last cycles, in which the work runs out.
"""

import argparse

import numpy as np

from benchmarks.common.harness import heading, row
from openmm_ptopt.methods.ladders import geometric
from openmm_ptopt.methods.tempering import Tempering
from support.simulated import SimulatedWorkers, simulate
from support.toys import oscillators, toy_rules

TARGET = 0.95


def fleets(replicas: int) -> list[tuple[str, np.ndarray]]:
    """The time that each worker takes for a segment."""
    half = replicas // 2
    return [
        ("spread evenly from 1 to 5", 1 / np.linspace(1, 5, half)),
        ("half at 1, half at 5", np.resize([1.0, 5.0], half)),
        ("one at 1, the rest at 5", np.append(np.ones(half - 1), 5.0)),
        ("spread evenly from 1 to 5", 1 / np.linspace(1, 5, 3 * replicas // 4)),
    ]


def busy_share(durations: np.ndarray, temperatures: int, multiplex: int, asynchronous: bool, cycles: int) -> float:
    workers = SimulatedWorkers(oscillators(3), durations)
    method = Tempering(geometric(250, 500, temperatures))
    simulate(toy_rules(method, multiplex=multiplex, asynchronous=asynchronous), workers, cycles)
    return workers.busy_share


def busy_share_with_barrier(durations: np.ndarray, replicas: int) -> float:
    """Exchange as the paper describes it, in which a cycle waits for its last segment. All cycles are alike."""
    ends = np.zeros(len(durations))
    for _ in range(replicas):
        ends[ends.argmin()] += durations[ends.argmin()]
    return float(ends.mean() / ends.max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--temperatures", type=int, default=20)
    parser.add_argument("--multiplex", type=int, default=10)
    parser.add_argument("--cycles", type=int, default=100)
    options = parser.parse_args()
    states, layers, cycles = options.temperatures, options.multiplex, options.cycles
    replicas = states * layers
    print(
        f"{replicas} replicas, {cycles} cycles. The target for {replicas // 2} asynchronous workers is {TARGET:.0%}.\n"
    )
    heading("Workers", "Speeds", "Plain, with a barrier", "Plain", f"{states} x {layers} synchronous", "asynchronous")
    for name, durations in fleets(replicas):
        shares = [
            busy_share_with_barrier(durations, replicas),
            busy_share(durations, replicas, 1, False, cycles),
            busy_share(durations, states, layers, False, cycles),
            busy_share(durations, states, layers, True, cycles),
        ]
        row(len(durations), name, *(f"{100 * share:.1f} %" for share in shares))


if __name__ == "__main__":
    main()
