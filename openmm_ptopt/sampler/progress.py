"""How far a run has come, in the terms in which people ask."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers, read_only
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.sampler.stopping import expected_end
from openmm_ptopt.storage.settings import Settings


@dataclass(frozen=True, eq=False)
class Progress:
    cycle: int
    time: float  # ps for each replica
    target_time: float  # with a target error, a forecast
    target_error: float | None
    error: float | None  # the largest among the populations, when the run last looked
    wall_seconds: float  # spent on this run, over all its restarts
    phase: str
    temperatures: Floats  # effective, for each state
    fragments: Integers  # (state, 2): the index of the first residue, and of the one after the last
    acceptance: Floats  # for each pair of neighbours, since the ladder last changed
    round_trips: int
    retries: int
    lowest_energy: float | None
    states: Integers  # for each replica
    positions: list[Floats]  # for each replica, nm

    @classmethod
    def of(cls, settings: Settings, snapshot: Snapshot) -> Self:
        """The arrays that the run still uses are read-only, so that no reporter can change the run by accident."""
        stage = snapshot.stage
        return cls(
            cycle=snapshot.cycle,
            time=snapshot.cycle * settings.cycle_time,
            target_time=expected_end(snapshot) * settings.cycle_time,
            target_error=snapshot.target_error,
            error=snapshot.assessment.error if snapshot.assessment else None,
            wall_seconds=snapshot.wall_seconds,
            phase=stage.phase if stage else "not started",
            temperatures=read_only(stage.states.temperatures) if stage else np.empty(0),
            fragments=read_only(stage.states.fragments) if stage else np.empty((0, 2), dtype=int),
            acceptance=snapshot.tally.acceptance,
            round_trips=snapshot.tally.round_trips,
            retries=snapshot.tally.retries,
            lowest_energy=lowest.energy if (lowest := snapshot.overall_lowest) else None,
            states=snapshot.replicas.state.copy(),
            positions=list(read_only(snapshot.replicas.positions)),
        )
