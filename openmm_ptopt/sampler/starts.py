"""Where the replicas begin. Repeats that share a start would share its transient, so they begin apart."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replica
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.sampler.prelude import Interrupted, Prelude
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.workers.protocol import Workers

logger = logging.getLogger(__name__)

_HEATING_SHARE = 0.1  # of the length that the run is first given
_SHORTEST_HEATING, _LONGEST_HEATING = 10.0, 1000.0  # ps


def first_snapshot(rules: Rules, starts: Sequence[tuple[Floats, float]], box: Floats | None = None) -> Snapshot:
    """The starts, each with its energy, are dealt to the repeats, and those of a repeat to its replicas in turn.

    `box` is that of all the starts, or holds one for each. All are at rest until the first stage gives them a
    temperature.
    """
    replicas, repeats = [], rules.dealing.repeats
    for repeat in range(repeats):
        own = range(repeat % len(starts), len(starts), repeats)
        for place in range(rules.replicas_in_repeat):
            start, (layer, state) = own[place % len(own)], divmod(place, rules.method.grid.size)
            (positions, energy), cell = starts[start], box if box is None or box.ndim == 2 else box[start]
            replicas.append(Replica(positions, np.zeros_like(positions), energy, state, layer, repeat, box=cell))
    return Snapshot(0, replicas, Tally.empty(rules.method.grid, len(replicas)))


def spread_apart(
    snapshot: Snapshot, stage: Stage, rules: Rules, workers: Workers, stopping: Callable[[], bool]
) -> Sequence[Replica] | None:
    """The replicas in their states, after a coil was drawn for each repeat that had no start of its own.

    None if the run was stopped meanwhile. Nothing is recorded, so a resume does the same again.
    """
    size, prelude = rules.replicas_in_repeat, Prelude(stage, rules, workers, stopping)
    leaders = [repeat * size for repeat in range(rules.starts, rules.dealing.repeats)]
    hottest = _hottest(stage.states, len(leaders))
    coils = {
        index: replace(snapshot.replicas[index], state=state) for index, state in zip(leaders, hottest, strict=True)
    }
    time = np.clip(_HEATING_SHARE * snapshot.planned_cycles * rules.cycle_time, _SHORTEST_HEATING, _LONGEST_HEATING)
    try:
        coils = prelude.heat(prelude.steer(coils, dict.fromkeys(coils, 0)), time)
        replicas, origins = {}, {}
        for index, each in enumerate(snapshot.replicas):
            coil = coils.get(each.repeat * size)
            replicas[index] = replace(coil or each, state=each.state, layer=each.layer)
            origins[index] = coil.state if coil else 0
        return list(prelude.steer(replicas, origins).values())
    except Interrupted:
        logger.warning(
            "The run was stopped while its starts were being drawn, which a resume does again. If the wall time "
            "stopped it, give a longer one."
        )
        return None


def _hottest(states: States, count: int) -> list[int]:
    """A state for each coil. Coils in different windows come upon each window from different sides."""
    hottest = np.flatnonzero(states.temperatures == states.temperatures.max())[::-1]
    choices = hottest if states.differ_in_hamiltonian else hottest[:1]
    return choices[np.arange(count) * len(choices) // max(count, 1)].tolist()
