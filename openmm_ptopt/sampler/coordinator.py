"""The one process that swaps and writes: it holds the run directory and the workers, and drives the loop."""

import logging
import math
import shutil
import time
from collections.abc import Callable, Sequence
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
from openmm_ptopt.methods.catalog import restore_method
from openmm_ptopt.methods.method import Method
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.tuning import Tuner
from openmm_ptopt.model import Model
from openmm_ptopt.sampler.loop import sample
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.sampler.setup import dynamics_of, recipe_of, rules_of
from openmm_ptopt.sampler.starts import first_snapshot
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.creation import NewRun, check_unused, create_run
from openmm_ptopt.storage.lock import WriterLock
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import expected_bytes
from openmm_ptopt.storage.settings import Settings, write_settings
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.storage.writer import RunWriter
from openmm_ptopt.units import Quantity, describe_bytes, describe_time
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


@dataclass(eq=False)
class Coordinator:
    directory: Path
    settings: Settings
    rules: Rules
    snapshot: Snapshot
    workers: Workers
    lock: WriterLock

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
        snapshot = first_snapshot(rules, starts)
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
            settings, method = run.settings, restore_method(run.settings.method, tuner)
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
        """Run until each replica has `total` ps, or as much as was last asked for. However it ends, commit."""
        run = RunReader(self.directory)
        self.snapshot = run.snapshot
        target = run.snapshot.target_cycles if total is None else math.ceil(total / self.settings.cycle_time - 1e-6)
        if total is None and target == 0:
            raise InputError("This run has never been given a length. Give the time to run, such as '10 ns'.")
        if target <= run.cycles:
            reached = describe_time(run.cycles * self.settings.cycle_time)
            logger.info("Each replica already has %s. To add to that, give a longer time in all.", reached)
            return
        if target < run.snapshot.target_cycles:
            times = (describe_time(each * self.settings.cycle_time) for each in (run.snapshot.target_cycles, target))
            logger.warning("The run was to reach %s in all, and will now end at %s.", *times)
        self._announce(target)
        start = replace(run.snapshot, target_cycles=target, planned_cycles=run.snapshot.planned_cycles or target)
        with closing(RunWriter(run)) as writer:
            writer.commit(start)
            self.snapshot = start
            began = committed = time.monotonic()
            try:
                with closing(sample(start, target, self.rules, self.workers, writer, stopping)) as snapshots:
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

    def _announce(self, target: int) -> None:
        settings = self.settings
        size = expected_bytes(settings, target)
        logger.info(
            "Running %d replicas of %d atoms to %s each, in steps of %.3g fs, with seed %d. Expected size on disk: %s.",
            settings.replicas,
            settings.atoms,
            describe_time(target * settings.cycle_time),
            1000 * settings.timestep,
            settings.seed,
            describe_bytes(size),
        )
        free = shutil.disk_usage(self.directory).free
        if size - expected_bytes(settings, self.snapshot.cycle) > free:
            logger.warning(
                "Only %s of the disk is free. The run will stop, resumable, when it is full.", describe_bytes(free)
            )


def _prepared(start: Start, propagator: Propagator) -> list[tuple[Floats, float]]:
    return [propagator.prepare(positions, minimize=start.minimize) for positions in start.conformations]


def _change_timestep(run: RunReader, settings: Settings) -> None:
    """The settings hold only the latest timestep, so a note keeps the one that the cycles so far had."""
    with closing(RunWriter(run)) as writer:
        writer.note({"kind": "timestep", "cycle": run.cycles, "old": run.settings.timestep, "new": settings.timestep})
        writer.commit(run.snapshot)
    write_settings(run.directory, settings)


def _start_workers(recipe: Recipe, backend: Backend, path: ForcePath, settings: Settings) -> Workers:
    logger.log(logging.INFO if path.fused else logging.WARNING, "Forces: %s", path.description)
    return backend.start(Workload(recipe, path, settings.replicas, settings.asynchronous))
