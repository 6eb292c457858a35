"""Where the replicas begin. Repeats that share a start would share its transient, so they begin apart."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.sampler.prelude import Interrupted, Prelude
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.units import counted, describe_time
from openmm_ptopt.workers.protocol import Workers

logger = logging.getLogger(__name__)

_HEATING_SHARE = 0.1  # of the length that the run is first given
_SHORTEST_HEATING, _LONGEST_HEATING = 10.0, 1000.0  # ps


def first_snapshot(rules: Rules, starts: Sequence[tuple[Floats, float]], boxes: Floats | None = None) -> Snapshot:
    """The starts, each with its energy, are dealt to the repeats, and those of a repeat to its replicas in turn.

    All are at rest until the first stage gives them a temperature.
    """
    repeats, places = rules.dealing.repeats, np.arange(rules.replicas_in_repeat)
    dealt = [np.resize(np.arange(repeat % len(starts), len(starts), repeats), len(places)) for repeat in range(repeats)]
    start = np.concatenate(dealt)
    positions, energy = (np.array(column, dtype=float)[start] for column in zip(*starts, strict=True))
    layer, state = np.divmod(np.tile(places, repeats), rules.method.grid.size)
    repeat, label = np.repeat(np.arange(repeats), len(places)), np.zeros_like(state)
    box = None if boxes is None else boxes[start]
    replicas = Replicas(positions, np.zeros_like(positions), energy, state, layer, repeat, label, box)
    return Snapshot(0, replicas, Tally.empty(rules.method.grid, len(replicas)))


def spread_apart(
    snapshot: Snapshot, stage: Stage, rules: Rules, workers: Workers, stopping: Callable[[], bool]
) -> Replicas | None:
    """The replicas in their states, after a coil was drawn for each repeat that had no start of its own.

    None if the run was stopped meanwhile. Nothing is recorded, so a resume does the same again.
    """
    size, prelude = rules.replicas_in_repeat, Prelude(stage, rules, workers, stopping)
    given, coils = snapshot.replicas, snapshot.replicas.copy()
    leaders, everyone = np.arange(rules.starts, rules.dealing.repeats) * size, np.arange(len(given))
    coils.state[leaders] = _hottest(stage.states, len(leaders))
    time = np.clip(_HEATING_SHARE * snapshot.planned_cycles * rules.cycle_time, _SHORTEST_HEATING, _LONGEST_HEATING)
    if len(leaders):
        logger.info(
            "Drawing %s of %s, for the repeats to start from.", counted(len(leaders), "coil"), describe_time(time)
        )
    try:
        prelude.steer(coils, leaders, origins=np.zeros_like(leaders))
        prelude.heat(coils, leaders, time)
        has_coil = given.repeat >= rules.starts
        sources = coils[np.where(has_coil, given.repeat * size, everyone)]
        replicas = replace(sources, state=given.state, layer=given.layer)
        prelude.steer(replicas, everyone, origins=np.where(has_coil, sources.state, 0))
        return replicas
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
