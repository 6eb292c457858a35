"""What a call of `run` is to reach, and what the user is told of it before and after."""

import logging
import math
import shutil
from dataclasses import replace

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.sampler import stopping
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import expected_bytes
from openmm_ptopt.storage.settings import Settings
from openmm_ptopt.units import describe_bytes, describe_forecast, describe_time

logger = logging.getLogger(__name__)


def with_goal(run: RunReader, total: float | None, target_error: float | None) -> Snapshot:
    """The run's snapshot with the length, in ps, and the error that are now asked for. None keeps either as it was."""
    old, cycle_time = run.snapshot, run.settings.cycle_time
    new = replace(old, target_error=target_error or old.target_error)
    if total is not None:
        cycles = math.ceil(total / cycle_time - 1e-6)
        if stopping.has_decided(new) and target_error is None and old.cycle < cycles != old.target_cycles:
            logger.info("The run has stopped at its target error, so it now goes on to the time that was given.")
            new = replace(new, target_error=None)
        if old.cycle < cycles < old.target_cycles:
            times = (describe_time(each * cycle_time) for each in (old.target_cycles, cycles))
            logger.warning("The run was to reach %s in all, and will now end at %s.", *times)
        new = replace(new, target_cycles=max(cycles, old.cycle if new.target_error else 0, 1))
    elif new.target_error is None and old.target_cycles == 0:
        raise InputError("This run has never been given a length. Give the time to run, such as '10 ns'.")
    elif new.target_error != old.target_error and old.target_cycles <= old.cycle:
        new = replace(new, target_cycles=0)  # a length that has been reached is no cap on a new target
    planned = stopping.planned_cycles(cycle_time) if new.target_error else new.target_cycles
    return replace(new, planned_cycles=old.planned_cycles or planned)


def announce(run: RunReader, snapshot: Snapshot) -> None:
    settings, end = run.settings, stopping.expected_end(snapshot)
    size, length = expected_bytes(settings, end), describe_time(snapshot.target_cycles * settings.cycle_time)
    goal, room = f"to {length} each", f"Expected size on disk: {describe_bytes(size)}"
    if snapshot.target_error is not None:
        goal = f"to an error of {snapshot.target_error:g}" + f" or {length} each" * bool(snapshot.target_cycles)
        room = f"Size on disk: {describe_bytes(size)} for the first {describe_time(end * settings.cycle_time)}"
    repeats = f" in {settings.repeats} repeats" * (settings.repeats > 1)
    dynamics = f"in steps of {1000 * settings.timestep:.3g} fs, with seed {settings.seed}"
    logger.info(
        "Running %d replicas of %d atoms%s %s, %s. %s.",
        settings.replicas,
        settings.atoms,
        repeats,
        goal,
        dynamics,
        room,
    )
    free = shutil.disk_usage(run.directory).free
    if size - expected_bytes(settings, snapshot.cycle) > free:
        logger.warning(
            "Only %s of the disk is free. The run will stop, resumable, when it is full.", describe_bytes(free)
        )


def how_far(settings: Settings, snapshot: Snapshot) -> str:
    """Where a run with a target error stands."""
    seen, target = snapshot.assessment, f"the target of {snapshot.target_error:g}"

    def time(cycles: int) -> str:
        return describe_time(cycles * settings.cycle_time)

    if seen and seen.obstacle and stopping.has_decided(snapshot):
        return f"The run has stopped at {time(seen.cycle)}, since going on would not make it converge. {seen.obstacle}"
    if seen is None or seen.error is None:
        return f"After {time(snapshot.cycle)} there is no error yet to set against {target}."
    reached = f"At {time(seen.cycle)} the populations have errors of at most {seen.error:.2g}"
    if stopping.has_decided(snapshot):
        return f"{reached}, which meets {target}, and every check has passed."
    checks = "" if seen.converged else ", and not every check has passed"
    capped = ", so resume it with a longer time" * stopping.is_finished(snapshot)
    needed = describe_forecast(stopping.cycles_needed(snapshot) * settings.cycle_time)
    return f"{reached}, against {target}{checks}. It may take about {needed}{capped}."
