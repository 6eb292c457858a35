"""The one loop that serves every method: plan a stage, then propagate, swap and record until it ends."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Protocol

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Json, Situation, Stage
from openmm_ptopt.methods.replica import Conformation, Replica, rescaled
from openmm_ptopt.methods.samples import History, Samples
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.sampler.scheduler import Cycle, Rules, Scheduler
from openmm_ptopt.workers.protocol import Workers


class Recorder(History, Protocol):
    def record(self, cycle: Samples, positions: Sequence[Floats]) -> None: ...

    def note(self, note: Json) -> None: ...


def first_snapshot(rules: Rules, positions: Floats, energy: float) -> Snapshot:
    """Every replica at the same positions, and at rest until the first stage gives it a temperature."""
    states, at_rest = rules.method.grid.size, np.zeros_like(positions)
    replicas = [
        Replica(positions, at_rest, energy, state=index % states, layer=index // states)
        for index in range(rules.replica_count)
    ]
    return Snapshot(0, replicas, Tally.empty(rules.method.grid, len(replicas)))


def sample(
    snapshot: Snapshot, rules: Rules, workers: Workers, recorder: Recorder, stopping: Callable[[], bool]
) -> Generator[Snapshot, None, None]:
    """Run up to the snapshot's target. Yields after each change to the record, with the snapshot that matches it."""
    while snapshot.cycle < snapshot.target_cycles and not stopping():
        if snapshot.stage is None or snapshot.stage.stop == snapshot.cycle:
            snapshot = _begin_stage(snapshot, rules, recorder)
            yield snapshot
        stage = snapshot.stage
        assert stage is not None
        cycles = range(snapshot.cycle, min(stage.stop or snapshot.target_cycles, snapshot.target_cycles))
        with closing(Scheduler(rules, workers, stage, cycles).run(snapshot.replicas, stopping)) as completed:
            for cycle in completed:
                snapshot = _record(snapshot, cycle, rules, recorder)
                yield snapshot


def _begin_stage(snapshot: Snapshot, rules: Rules, recorder: Recorder) -> Snapshot:
    old = snapshot.stage
    plan = rules.method.plan(
        Situation(
            cycle=snapshot.cycle,
            stage=old,
            seed=rules.seed,
            planned_cycles=snapshot.planned_cycles,
            cycle_time=rules.cycle_time,
            residues=rules.residues,
            replicas=snapshot.replicas,
            lowest=snapshot.lowest,
            history=recorder,
        )
    )
    new = plan.stage
    assert new.stop is None or new.stop > snapshot.cycle, "a stage lasts at least one cycle"
    random = stream(rules.seed, "velocities", snapshot.cycle)
    replicas = []
    for index, replica in enumerate(snapshot.replicas):
        bath = new.states.baths[replica.state]
        if old is None or index in plan.restarts:
            velocities = thermal_velocities(rules.masses, bath, random)
        else:
            velocities = rescaled(replica.velocities, old.states.baths[replica.state], bath)
        positions = np.asarray(plan.restarts.get(index, replica.positions), dtype=float)
        replicas.append(replace(replica, positions=positions, velocities=velocities))
    for note in plan.notes:
        recorder.note(note)
    tally = snapshot.tally if _same_ladder(old, new) else snapshot.tally.on_new_ladder()
    return replace(snapshot, stage=new, replicas=replicas, tally=tally)


def _same_ladder(old: Stage | None, new: Stage) -> bool:
    return old is not None and np.array_equal(old.states.temperatures, new.states.temperatures)


def _record(snapshot: Snapshot, cycle: Cycle, rules: Rules, recorder: Recorder) -> Snapshot:
    samples = cycle.samples()
    replicas = [cycle.after[index] for index in range(rules.replica_count)]
    recorder.record(samples, [replica.positions for replica in replicas])
    best, lowest = int(samples.potential_energy.argmin()), snapshot.lowest
    if lowest is None or replicas[best].energy < lowest.energy:
        lowest = Conformation(replicas[best].positions, replicas[best].energy, cycle.index, best)
    tally = snapshot.tally.after(samples, rules.method.grid)
    return replace(snapshot, cycle=cycle.index + 1, replicas=replicas, lowest=lowest, tally=tally)
