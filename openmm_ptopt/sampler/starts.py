"""Where the replicas begin. Repeats that share a start would share its transient, so they begin apart."""

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replica
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.sampler.rules import Rules, SegmentMaker
from openmm_ptopt.workers.protocol import POLL_SECONDS, Workers, batches

_HEATING_SHARE = 0.1  # of the length that the run is first given
_SHORTEST_HEATING, _LONGEST_HEATING = 10.0, 1000.0  # ps


def first_snapshot(rules: Rules, starts: Sequence[tuple[Floats, float]], box: Floats | None = None) -> Snapshot:
    """The starts, each with its energy, are dealt to the repeats, and those of a repeat to its replicas in turn.

    All are at rest until the first stage gives them a temperature.
    """
    replicas, repeats = [], rules.dealing.repeats
    for repeat in range(repeats):
        own = starts[repeat % len(starts) :: repeats]
        for place in range(rules.replicas_in_repeat):
            (positions, energy), (layer, state) = own[place % len(own)], divmod(place, rules.method.grid.size)
            replicas.append(Replica(positions, np.zeros_like(positions), energy, state, layer, repeat, box=box))
    return Snapshot(0, replicas, Tally.empty(rules.method.grid, len(replicas)))


def spread_apart(
    snapshot: Snapshot, stage: Stage, rules: Rules, workers: Workers, stopping: Callable[[], bool]
) -> Sequence[Replica] | None:
    """The replicas, with a coil drawn in the hottest state for each repeat that had no start of its own.

    None if the run was stopped meanwhile. Nothing is recorded, so a resume draws the same coils again.
    """
    size, states, make_segment = rules.replicas_in_repeat, stage.states, SegmentMaker(rules, stage)
    hottest, random = int(states.temperatures.argsort(kind="stable")[-1]), stream(rules.seed, "starts")
    coils = {
        index: replace(each, state=hottest, velocities=thermal_velocities(rules.masses, states.baths[hottest], random))
        for index, each in enumerate(snapshot.replicas)
        if index % size == 0 and each.repeat >= rules.starts
    }
    time = np.clip(_HEATING_SHARE * snapshot.planned_cycles * rules.cycle_time, _SHORTEST_HEATING, _LONGEST_HEATING)
    for _ in range(int(np.ceil(time / rules.cycle_time)) if coils else 0):
        segments = [make_segment(index, coil, 0, int(random.integers(2**63))) for index, coil in coils.items()]
        futures = [workers.submit(batch) for batch in batches(segments, workers.batch_size)]
        while not stopping() and wait(futures, POLL_SECONDS).not_done:
            pass
        if stopping():
            for future in futures:
                future.cancel()
            return None
        for index, end in zip(coils, (end for future in futures for end in future.result()), strict=True):
            coils[index] = replace(
                coils[index], positions=end.positions, velocities=end.velocities, energy=end.energy, box=end.box
            )
    return [
        replace(coils.get(each.repeat * size, each), state=each.state, layer=each.layer) for each in snapshot.replicas
    ]
