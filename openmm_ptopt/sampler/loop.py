"""The one loop that serves every method: plan a stage, then propagate, swap and record until it ends."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Protocol

import numpy as np

from openmm_ptopt.methods.method import Json, Plan, Situation, Stage
from openmm_ptopt.methods.replica import Conformation, Replicas, rescaled
from openmm_ptopt.methods.samples import History, Samples
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.sampler.cycle import Cycle
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.sampler.scheduler import Scheduler
from openmm_ptopt.sampler.starts import spread_apart
from openmm_ptopt.workers.protocol import Workers


class Recorder(History, Protocol):
    def record(self, cycle: Samples, replicas: Replicas) -> None: ...

    def note(self, note: Json) -> None: ...


def sample(
    snapshot: Snapshot, until: int, rules: Rules, workers: Workers, recorder: Recorder, stopping: Callable[[], bool]
) -> Generator[Snapshot, None, None]:
    """Run until so many cycles are complete. Yields after each change to the record, with the matching snapshot."""
    while snapshot.cycle < until and not stopping():
        if snapshot.stage is None or snapshot.stage.stop == snapshot.cycle:
            plan = _plan(snapshot, rules, recorder)
            if snapshot.stage is None:
                if (replicas := spread_apart(snapshot, plan.stage, rules, workers, stopping)) is None:
                    return
                snapshot = replace(snapshot, replicas=replicas)
            snapshot = _begin_stage(snapshot, plan, rules, recorder)
            yield snapshot
        stage = snapshot.stage
        assert stage is not None
        cycles = range(snapshot.cycle, min(stage.stop or until, until))
        with closing(Scheduler(rules, workers, stage, cycles).run(snapshot.replicas, stopping)) as completed:
            for cycle in completed:
                snapshot = _record(snapshot, cycle, rules, recorder)
                yield snapshot


def _plan(snapshot: Snapshot, rules: Rules, history: History) -> Plan:
    plan = rules.method.plan(
        Situation(
            cycle=snapshot.cycle,
            stage=snapshot.stage,
            seed=rules.seed,
            planned_cycles=snapshot.planned_cycles,
            cycle_time=rules.cycle_time,
            residues=rules.residues,
            replicas=snapshot.replicas,
            lowest=snapshot.lowest,
            history=history,
        )
    )
    assert plan.stage.stop is None or plan.stage.stop > snapshot.cycle, "a stage lasts at least one cycle"
    return plan if rules.pressure is None else replace(plan, stage=_at_pressure(plan.stage, rules.pressure))


def _at_pressure(stage: Stage, pressure: float) -> Stage:
    def pressed(states: States) -> States:
        given = states.pressures is not None
        return states if given else replace(states, pressures=np.full(len(states.baths), pressure))

    labels = stage.labels and replace(stage.labels, variants=pressed(stage.labels.variants))
    return replace(stage, states=pressed(stage.states), labels=labels)


def _begin_stage(snapshot: Snapshot, plan: Plan, rules: Rules, recorder: Recorder) -> Snapshot:
    old, new, replicas = snapshot.stage, plan.stage, snapshot.replicas.copy()
    if plan.labels is not None:
        replicas.label = plan.labels
    baths, random = new.states.baths[replicas.state], stream(rules.seed, "velocities", snapshot.cycle)
    if old is not None:
        replicas.velocities = rescaled(replicas.velocities, old.states.baths[replicas.state], baths)
    for index, restart in plan.restarts.items():
        replicas.positions[index] = restart.positions
        if replicas.box is not None:
            replicas.box[index] = restart.box
    for index in range(len(replicas)) if old is None else sorted(plan.restarts):
        replicas.velocities[index] = thermal_velocities(rules.masses, baths[index], random)
    for note in plan.notes:
        recorder.note(note)
    tally = snapshot.tally if _same_ladder(old, new) else snapshot.tally.on_new_ladder()
    return replace(snapshot, stage=new, replicas=replicas, tally=tally)


def _same_ladder(old: Stage | None, new: Stage) -> bool:
    return old is not None and np.array_equal(old.states.temperatures, new.states.temperatures)


def _record(snapshot: Snapshot, cycle: Cycle, rules: Rules, recorder: Recorder) -> Snapshot:
    samples, replicas = cycle.samples(), cycle.after
    recorder.record(samples, replicas)
    lowest, size = [], rules.replicas_in_repeat
    for repeat, place in enumerate(replicas.energy.reshape(-1, size).argmin(axis=1).tolist()):
        energy = float(replicas.energy[index := repeat * size + place])
        if snapshot.lowest and snapshot.lowest[repeat].energy <= energy:
            lowest.append(snapshot.lowest[repeat])
        else:
            best = replicas[index].copy()  # a view would keep the whole cycle alive
            lowest.append(Conformation(best.positions, energy, cycle.index, index, best.box))
    tally = snapshot.tally.after(samples, rules.method.grid)
    if cycle.outcomes.move_counts is not None:
        tally = tally.with_moves(cycle.before.state, cycle.outcomes.move_counts, rules.method.grid)
    return replace(snapshot, cycle=cycle.index + 1, replicas=replicas, lowest=lowest, tally=tally)
