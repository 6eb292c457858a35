"""Temperature replica exchange."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.ladders import checked_ladder
from openmm_ptopt.methods.method import Json, Plan, Residue, Situation, Stage
from openmm_ptopt.methods.replica import Restart
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.tuning import Tuner, Tuning, search_reason
from openmm_ptopt.units import Quantity, picoseconds, switch


class Tempering:
    """Replicas of the whole molecule on a ladder of temperatures.

    Args:
        temperatures: the ladder, from the lowest up; with a tuner, the ladder to start from.
        tuner: moves the temperatures in the first part of the run, such as `Feedback()`.
        replication_interval: after each such time, the lowest-energy conformation so far replaces those at the highest
            temperature. The run is then a search for the lowest energy, and has no production cycles.
        guided: whether the upper rungs pull towards the folds that the run finds, so that these come and go far more
            often. Averages stay exact at every temperature, but only the lowest rung's frames are an ensemble.
    """

    __slots__ = ("_guided", "_interval", "_tuning", "grid")  # so that setting `tuner` later is an error, not ignored
    scaling, parameter_names, labelled = None, (), False

    def __init__(
        self,
        temperatures: Quantity,
        tuner: Tuner | None = None,
        *,
        replication_interval: Quantity = None,
        guided: bool = False,
    ) -> None:
        ladder = checked_ladder(temperatures)
        self.grid = Grid(len(ladder))
        self._interval = (
            None if replication_interval is None else picoseconds.positive(replication_interval, "replication_interval")
        )
        self._tuning = Tuning(tuner, ladder, self.grid)
        self._guided = switch(guided, "guided")
        if self._guided and len(ladder) < 2:
            raise InputError("Guides act on the upper rungs, so they need at least two temperatures.")
        if self._guided and (reason := search_reason(self.describe())):
            raise InputError(f"{reason} Guides are learnt from equilibrium, so leave out one of the two.")

    @property
    def temperatures(self) -> Floats:
        """The ladder that a run starts from."""
        return self._tuning.start.copy()

    def check(self, residues: Sequence[Residue]) -> None:
        """Any molecule will do."""

    def plan(self, situation: Situation) -> Plan:
        step = self._tuning.step(situation, situation.stage.memory if situation.stage else None)
        stage = Stage(step.stop, States.plain(step.temperatures), step.production, phase=step.phase, memory=step.memory)
        plan = Plan(stage, step.notes, step.restarts)
        if self._interval is None:
            return plan
        return _replicating(plan, situation, max(1, round(self._interval / situation.cycle_time)))

    def describe(self) -> Json:
        return {
            "name": "Tempering",
            **self._tuning.describe(),
            "replication_interval": self._interval,
        } | ({"guided": True} if self._guided else {})


def _replicating(plan: Plan, situation: Situation, interval: int) -> Plan:
    """The plan as part of a search that copies a repeat's best conformation to its top every `interval` cycles."""
    cycle, lowest, stage = situation.cycle, situation.lowest, plan.stage
    due = cycle - cycle % interval + interval
    phase = "search" if stage.production else stage.phase
    stage = replace(stage, stop=min(due, stage.stop or due), production=False, phase=phase)
    if not lowest or cycle % interval:
        return replace(plan, stage=stage)
    top, notes, restarts = len(stage.states.temperatures) - 1, [*plan.notes], {**plan.restarts}
    for repeat, best in enumerate(lowest):
        hottest = np.flatnonzero((situation.replicas.repeat == repeat) & (situation.replicas.state == top)).tolist()
        source = {"cycle": best.cycle, "replica": best.replica, "energy": best.energy}
        notes.append({"kind": "replication", "cycle": cycle, "replicas": hottest, "source": source})
        restarts |= dict.fromkeys(hottest, Restart(best.positions, best.box))
    return Plan(stage, notes, restarts)
