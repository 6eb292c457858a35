"""The one process that swaps and writes: it holds the run directory and the workers, and drives the loop."""

import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.devices import choose_devices
from openmm_ptopt.engine.dynamics import Dynamics, fitted, with_timestep
from openmm_ptopt.engine.forces import ForcePath
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Method
from openmm_ptopt.methods.snapshot import Assessment, Snapshot
from openmm_ptopt.methods.tuning import Tuner
from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.building.relaxing import relax
from openmm_ptopt.sampler.goal import announce, with_goal
from openmm_ptopt.sampler.loop import sample
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.sampler.setup import dynamics_of, method_of, recipe_of, rules_of
from openmm_ptopt.sampler.starts import first_snapshot
from openmm_ptopt.sampler.stopping import has_decided, is_finished, needs_assessment, next_stop
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.creation import NewRun, check_unused, create_run
from openmm_ptopt.storage.lock import WriterLock
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.settings import Settings, write_settings
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.storage.writer import RunWriter
from openmm_ptopt.units import Quantity, describe_time
from openmm_ptopt.workers.backends import Backend
from openmm_ptopt.workers.context_lock import contexts
from openmm_ptopt.workers.protocol import Workers
from openmm_ptopt.workers.worker import Workload, checked_path

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Start:
    """What a new run starts from."""

    model: Model
    method: Method
    settings: Settings
    reference: StoredMolecule | None
    minimize: bool
    conformations: Sequence[Floats]  # the user's starts, or else the model's positions
    boxes: Floats | None  # one for each of them, at constant pressure
    target_error: float | None


@dataclass(eq=False)
class Coordinator:
    directory: Path
    settings: Settings
    rules: Rules
    snapshot: Snapshot
    workers: Workers
    lock: WriterLock
    new_target: float | None = None  # the error that a resume asks for, which the next `advance` stores

    @classmethod
    def create(cls, directory: Path, start: Start, backend: Backend) -> Self:
        """All that can go wrong with the input does so before the first file is written."""
        check_unused(directory)
        model, settings = start.model, start.settings
        molecule = StoredMolecule(model.topology, np.array(model.positions.value_in_unit(openmm.unit.nanometer)))
        recipe = recipe_of(settings, start.method, openmm.XmlSerializer.serialize(model.system), molecule)
        rules = rules_of(settings, start.method, recipe)
        device = backend.own_device()
        path = checked_path(recipe, device)
        # OpenMM's GPU minimizer sums in no fixed order, so there one seed would not give one start.
        host = choose_devices("CPU")[0] if device.batches else device
        with contexts.changing():
            starts = _prepared(start, Propagator(recipe, host, path))
        snapshot = replace(first_snapshot(rules, starts, start.boxes), target_error=start.target_error)
        workers = _start_workers(recipe, backend, path, settings)
        try:
            lock = create_run(directory, NewRun(settings, recipe.system_xml, molecule, start.reference, snapshot))
        except BaseException:
            workers.close()
            raise
        return cls(directory, settings, rules, snapshot, workers, lock)

    @classmethod
    def resume(cls, directory: Path, backend: Backend, tuner: Tuner | None, timestep: Quantity) -> Self:
        RunReader(directory)  # a directory that is damaged, or no run at all, does not even get a lock file
        lock = WriterLock(directory)
        try:
            run = RunReader(directory)
            settings, method = run.settings, method_of(run.settings, tuner)
            recipe = recipe_of(settings, method, run.system_xml, run.molecule)
            with layout.reading(directory / layout.SYSTEM):
                system = recipe.system()
            if timestep is not None:
                fitted(Dynamics(timestep=timestep), system, recipe.topology)  # refuses it as it was given
                dynamics = with_timestep(dynamics_of(settings), timestep)
                recipe = replace(recipe, dynamics=dynamics)
                settings = replace(settings, timestep=dynamics.timestep, steps_per_cycle=dynamics.steps_per_cycle)
            path = checked_path(recipe, backend.own_device())
            workers = _start_workers(recipe, backend, path, settings)
            if settings != run.settings:
                _change_timestep(run, settings)
            return cls(directory, settings, rules_of(settings, method, recipe), run.snapshot, workers, lock)
        except BaseException:
            lock.release()
            raise

    def advance(
        self, total: float | None, checkpoint_interval: float, stopping: Callable[[], bool], report: Callable[[], None]
    ) -> None:
        """Run until each replica has `total` ps or the answer is precise, or as last asked. However it ends, commit."""
        run = RunReader(self.directory)
        self.snapshot = start = with_goal(run, total, self.new_target)
        self.new_target = None
        if is_finished(start) and not needs_assessment(start) and start.target_error == run.snapshot.target_error:
            if not has_decided(start):
                self.snapshot = run.snapshot
                reached = describe_time(run.cycles * self.settings.cycle_time)
                logger.info("Each replica already has %s. To add to that, give a longer time in all.", reached)
            return
        announce(run, start)
        with closing(RunWriter(run)) as writer:
            writer.commit(start)
            began = committed = time.monotonic()
            try:
                with closing(self._snapshots(writer, stopping)) as snapshots:
                    for snapshot in snapshots:
                        now, cycle_ended = time.monotonic(), snapshot.cycle > self.snapshot.cycle
                        self.snapshot = replace(snapshot, wall_seconds=start.wall_seconds + now - began)
                        if now - committed >= checkpoint_interval:
                            writer.commit(self.snapshot)
                            committed = time.monotonic()
                        if cycle_ended:
                            report()
            finally:
                if not writer.failed:
                    writer.commit(self.snapshot)

    def close(self) -> None:
        try:
            self.workers.close()
        finally:
            self.lock.release()

    def _snapshots(self, writer: RunWriter, stopping: Callable[[], bool]) -> Generator[Snapshot, None, None]:
        """Those of the loop, and one more after each look at how precise the run is."""
        while not stopping():
            if needs_assessment(self.snapshot):
                writer.commit(self.snapshot)  # analysis reads the run directory and nothing else
                assessment = _assess(self.directory)
                writer.note({"kind": "assessment", **vars(assessment)})
                yield replace(self.snapshot, assessment=assessment)
            if is_finished(self.snapshot):
                return
            yield from sample(self.snapshot, next_stop(self.snapshot), self.rules, self.workers, writer, stopping)


def _assess(directory: Path) -> Assessment:
    from openmm_ptopt.analysis.run_analysis import RunAnalysis  # slow to import, and most runs do without
    from openmm_ptopt.analysis.run_samples import RunSamples
    from openmm_ptopt.analysis.verdict.precision import assess

    run = RunReader(directory)
    return assess(RunAnalysis(RunSamples(run), run.reference))


def _prepared(start: Start, propagator: Propagator) -> list[tuple[Floats, float]]:
    """Each start with its energy. Minimising a clash can invert a centre, so then it is first relieved gently."""
    model, stereochemistry = start.model, Stereochemistry(start.model.topology)

    def prepare(given: Floats, box: Floats | None) -> tuple[Floats, float]:
        positions, energy = propagator.prepare(given, minimize=start.minimize, box=box)
        if stereochemistry.changes(given, positions):
            positions, energy = propagator.prepare(relax(model.topology, model.system, given), minimize=start.minimize)
        if changes := stereochemistry.changes(given, positions):
            raise InputError(
                f"Minimising the start turns {changes[0]} into another isomer. Mend the structure there, where atoms "
                "probably overlap."
            )
        return positions, energy

    return [
        prepare(each, None if start.boxes is None else start.boxes[i]) for i, each in enumerate(start.conformations)
    ]


def _change_timestep(run: RunReader, settings: Settings) -> None:
    """The settings hold only the latest timestep, so a note keeps the one that the cycles so far had."""
    with closing(RunWriter(run)) as writer:
        writer.note({"kind": "timestep", "cycle": run.cycles, "old": run.settings.timestep, "new": settings.timestep})
        writer.commit(run.snapshot)
    write_settings(run.directory, settings)


def _start_workers(recipe: Recipe, backend: Backend, path: ForcePath, settings: Settings) -> Workers:
    logger.log(logging.INFO if path.fused else logging.WARNING, "Forces: %s", path.description)
    return backend.start(Workload(recipe, path, settings.replicas, settings.asynchronous))
