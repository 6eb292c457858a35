"""The class through which a run is started, extended and resumed."""

import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Self

from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json, Method
from openmm_ptopt.methods.tuning import Tuner, search_reason
from openmm_ptopt.model import Model
from openmm_ptopt.sampler import display, stopping
from openmm_ptopt.sampler.adapting import adapted
from openmm_ptopt.sampler.coordinator import Coordinator, Start
from openmm_ptopt.sampler.defaults import (
    FRAME_INTERVAL,
    check_is_model,
    default_dynamics,
    default_method,
    settled_frame_interval,
    with_settled_moves,
)
from openmm_ptopt.sampler.goal import how_far
from openmm_ptopt.sampler.progress import Progress
from openmm_ptopt.sampler.setup import Choices, new_settings, residues_of, with_guides
from openmm_ptopt.sampler.structures import Structure, boxes_of, conformation_of, listed_starts, matching_reference
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.text import expand_home
from openmm_ptopt.units import Quantity, picoseconds, seconds, switch
from openmm_ptopt.workers.backends import choose_backend
from openmm_ptopt.workers.hardware import Hardware
from openmm_ptopt.workers.signals import deferred_signals

logger = logging.getLogger(__name__)


class ReplicaExchange:
    """A new run of `method` on `model`, kept in `directory`, which must be new or empty.

    Under mpiexec or srun, only rank 0 returns from here or from `resume`. The other ranks work for it, in this run and
    in any later one, and exit when its script ends.

    Args:
        method: by default that of the command line: `default_ladder(model)`, tuned by feedback, or guided if there is
            a `target_error` and the molecule allows it.
        target_error: run until the verdict passes and the populations at the lowest temperature have this error.
        repeats: the number of ladders that never swap with each other. Default: 1. With `target_error` it is 6, or one
            for each start if there are more.
        starts: conformations to begin from in place of the model's, each given and matched as a reference is. They are
            dealt to the repeats, and a repeat that is left without one begins from a coil.
        dynamics: the timestep, the friction, the steps between swaps, the pressure and Monte Carlo moves. For a guided
            run the default is `Dynamics(steps_per_cycle=25, friction=4)`.
        multiplex: the number of replicas in each state.
        asynchronous: pair the replicas of neighbouring states in the order in which they finish. This keeps unequal
            workers busy, but the run is no longer reproducible, and it is exact only if a segment's clock time does not
            depend on the conformation. On the CPU kernel it does a little.
        seed: fixes every random number. By default one is drawn, and recorded.
        reference: a structure file, a PDB ID, a Model or an mdtraj frame, with which the frames will be compared.
        frame_interval: the simulated time between stored frames. For a guided run the default is 2 ps.
        minimize: whether to minimise the energy before the first segment.
        platform, devices, precision: by default all GPUs in mixed precision, or else the CPU.
        workers: the number of threads; by default one for each GPU, or else one for each core. Under MPI it
            counts for each rank, and with an executor it tells how many workers that has.
        executor: runs the segments in place of the threads, such as a process pool or a Dask client's executor.

    Attributes:
        reporters: functions that are called with this object after each cycle.
    """

    reporters: list[Callable[["ReplicaExchange"], object]]
    _stopping = _closed = False

    def __init__(
        self,
        model: Model,
        method: Method | None = None,
        directory: str | PathLike[str] | None = None,
        *,
        target_error: float | None = None,
        repeats: int | None = None,
        starts: Sequence[Structure] | None = None,
        dynamics: Dynamics | None = None,
        multiplex: int = 1,
        asynchronous: bool = False,
        seed: int | None = None,
        reference: Structure | None = None,
        frame_interval: Quantity = FRAME_INTERVAL,
        minimize: bool = True,
        platform: str | None = None,
        devices: Sequence[int] | None = None,
        precision: str | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        backend = choose_backend(Hardware(platform, devices, precision, workers), executor)
        check_is_model(model)
        if directory is None:
            raise InputError("The run needs a directory, as in ReplicaExchange(model, directory='runs/first').")
        method = default_method(model, target_error) if method is None else method
        dynamics = with_settled_moves(dynamics or default_dynamics(method), model, method, backend.uses_gpus())
        frame_interval = settled_frame_interval(frame_interval, method)
        model, method, bias = adapted(model, method, residues_of(model.topology))
        structures = listed_starts(starts)
        count = max(len(structures), 1)
        if repeats is None:
            repeats = 1 if target_error is None else max(stopping.REPEATS, count)
        choices = Choices(dynamics, multiplex, asynchronous, seed, frame_interval, repeats, count, bias)
        settings = new_settings(model, method, choices)
        turning = settings.turning_bonds
        conformations = [conformation_of(each, model, turning) for each in structures] or [model.positions._value]
        target = None if target_error is None else _target(target_error, settings.method)
        boxes = boxes_of(structures, model, constant_pressure=settings.pressure is not None)
        matched = matching_reference(reference, model)
        method = with_guides(method, settings)
        start = Start(model, method, settings, matched, switch(minimize, "minimize"), conformations, boxes, target)
        self._attach(Coordinator.create(expand_home(directory).absolute(), start, backend))

    @classmethod
    def resume(
        cls,
        directory: str | PathLike[str],
        *,
        target_error: float | None = None,
        tuner: Tuner | None = None,
        timestep: Quantity = None,
        platform: str | None = None,
        devices: Sequence[int] | None = None,
        precision: str | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Self:
        """Take up a run at its last commit, on any hardware.

        A `tuner` of your own must be given again, because no code is stored. A new `timestep` changes the number of
        steps in a cycle, so that cycles last as long as before. A `target_error` replaces the run's own.
        """
        exchange = cls.__new__(cls)
        backend = choose_backend(Hardware(platform, devices, precision, workers), executor)
        path = expand_home(directory).absolute()
        target = None if target_error is None else _target(target_error, RunReader(path).settings.method)
        exchange._attach(Coordinator.resume(path, backend, tuner, timestep))
        exchange._coordinator.new_target = target
        return exchange

    def run(
        self,
        time: Quantity = None,
        *,
        wall_time: Quantity = None,
        checkpoint_interval: Quantity = 10.0,
        show_progress: bool = False,
    ) -> bool:
        """Run until each replica has `time` in all; by default, as much as was last asked for.

        A run with a `target_error` stops once it is precise, and `time` is only a cap.

        `wall_time`, `stop()`, SIGINT and SIGTERM end the run early, at a commit. A signal then has its usual effect.
        `wall_time` and `checkpoint_interval` are clock times, in seconds unless they carry a unit.
        `show_progress` keeps a display up to date, in a terminal, a log or a notebook.
        Returns whether the run has reached its target error or, without one, its length.
        """
        if self._closed:
            raise InputError("This run has been closed. Open it again with ReplicaExchange.resume(directory).")
        if not isinstance(self.reporters, list) or not all(map(callable, self.reporters)):
            raise InputError("reporters must be a list of functions of the run. OpenMM's reporters do not apply here.")
        total = None if time is None else picoseconds.positive(time, "time")
        deadline = math.inf if wall_time is None else monotonic() + seconds.positive(wall_time, "wall_time")
        interval = seconds.positive(checkpoint_interval, "checkpoint_interval")
        self._stopping = False
        coordinator = self._coordinator
        shown = display.showing(lambda: self.progress, self.directory) if show_progress else nullcontext(lambda: None)
        with shown as redraw, deferred_signals(self.stop):

            def report() -> None:
                redraw()
                for reporter in self.reporters:
                    reporter(self)

            coordinator.advance(total, interval, lambda: self._stopping or monotonic() > deadline, report)
        snapshot, succeeded = coordinator.snapshot, stopping.has_succeeded(coordinator.snapshot)
        if snapshot.target_error is None:
            return succeeded or (total is not None and self.progress.time >= total)
        logger.log(logging.INFO if succeeded else logging.WARNING, "%s", how_far(coordinator.settings, snapshot))
        return succeeded

    def stop(self) -> None:
        """End `run` after the cycles that are complete. A reporter or another thread may call this."""
        self._stopping = True

    @property
    def directory(self) -> Path:
        return self._coordinator.directory

    @property
    def progress(self) -> Progress:
        return Progress.of(self._coordinator.settings, self._coordinator.snapshot)

    def close(self) -> None:
        """Free the workers and the run directory."""
        if not self._closed:
            self._closed = True
            self._coordinator.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _attach(self, coordinator: Coordinator) -> None:
        self.reporters, self._coordinator = [], coordinator


def _target(error: object, method: Json) -> float:
    if reason := search_reason(method):
        raise InputError(f"{reason} So it has no populations for target_error to apply to. Give it a time.")
    if "states" in method:
        raise InputError(
            "target_error is for the populations at the lowest rung of a ladder, which windows and other Hamiltonian "
            "states do not have. Give a time, and repeats for the errors. The verdict tells whether to run on."
        )
    return stopping.checked_target(error)
