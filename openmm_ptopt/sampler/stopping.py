"""When a run stops: at its length, or once its answer is precise.

A run that stopped the moment its estimated error dipped under the target would state too small an error. So it looks
only at geometrically spaced lengths, and the verdict must pass too. Those lengths are the same for every run, and what
is seen there depends on the samples alone.
"""

import math
from numbers import Real

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.snapshot import Snapshot

REPEATS = 6  # with fewer, Student's t widens the errors by a third or more; each one more has a transient of its own
_PLANNED_CYCLES, _PLANNED_TIME = 1000, 1000.0  # ps
_FIRST_LOOK, _GROWTH = 320, 1.25


def checked_target(target: object) -> float:
    if isinstance(target, bool) or not isinstance(target, Real) or not 0 < float(target) < 0.5:
        raise InputError(
            f"target_error must be a share above 0 and below 0.5, such as 0.05 for 5 %, but it is {target!r}."
        )
    return float(target)


def planned_cycles(cycle_time: float) -> int:
    """Stands in for the length of a run with a target, of which tuning and the drawing of coils take their shares."""
    return max(_PLANNED_CYCLES, round(_PLANNED_TIME / cycle_time))


def next_look(cycle: int) -> int:
    """The first length, in cycles, at which a run is assessed that is not below this one."""
    look = _FIRST_LOOK
    while look < cycle:
        look = math.ceil(_GROWTH * look)
    return look


def has_decided(snapshot: Snapshot) -> bool:
    """Whether a run with a target has stopped for good: it is precise, or going on would be in vain."""
    seen, target = snapshot.assessment, snapshot.target_error
    if target is None or seen is None or not snapshot.cycle == seen.cycle == next_look(seen.cycle):
        return False
    return seen.hopeless or (not seen.longer and seen.error is not None and seen.error <= target)


def has_succeeded(snapshot: Snapshot) -> bool:
    """Whether the run has what it was asked for."""
    if snapshot.target_error is None:
        return is_finished(snapshot)
    return has_decided(snapshot) and snapshot.assessment is not None and snapshot.assessment.converged


def is_finished(snapshot: Snapshot) -> bool:
    return has_decided(snapshot) or 0 < snapshot.target_cycles <= snapshot.cycle


def needs_assessment(snapshot: Snapshot) -> bool:
    """At a look, and at its cap, where a run is only to say how far it has come."""
    fresh = snapshot.assessment is None or snapshot.assessment.cycle < snapshot.cycle
    due = snapshot.cycle == next_look(snapshot.cycle) or 0 < snapshot.target_cycles == snapshot.cycle
    return snapshot.target_error is not None and fresh and due


def next_stop(snapshot: Snapshot) -> int:
    """The cycle up to which the loop may run without a thought."""
    return snapshot.target_cycles if snapshot.target_error is None else _capped(next_look(snapshot.cycle + 1), snapshot)


def cycles_needed(snapshot: Snapshot) -> int:
    """A forecast of the length at which a run with a target will be precise, whatever its cap."""
    seen, target = snapshot.assessment, snapshot.target_error
    if has_decided(snapshot):
        return snapshot.cycle
    if seen is None or target is None:
        return next_look(max(snapshot.planned_cycles, snapshot.cycle + 1))
    factor = max(seen.longer, 0 if seen.error is None else (seen.error / target) ** 2)
    return next_look(max(math.ceil(factor * seen.cycle), snapshot.cycle + 1))


def expected_end(snapshot: Snapshot) -> int:
    return snapshot.target_cycles if snapshot.target_error is None else _capped(cycles_needed(snapshot), snapshot)


def _capped(cycles: int, snapshot: Snapshot) -> int:
    return min(cycles, snapshot.target_cycles or cycles)
