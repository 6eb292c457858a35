"""What stays the same throughout a run, and the segments that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.segment import Segment
from openmm_ptopt.methods.method import Method, Residue, Stage
from openmm_ptopt.methods.replica import Replica
from openmm_ptopt.methods.swaps import Dealing


@dataclass(frozen=True, eq=False)
class Rules:
    method: Method
    dealing: Dealing
    seed: int
    cycle_time: float
    residues: Sequence[Residue]
    masses: Floats
    starts: int = 1  # how many conformations the run was given
    pressure: float | None = None  # in bar, of the states that have none of their own
    bias: tuple[str, ...] = ()  # as in the settings

    @property
    def replica_count(self) -> int:
        """Replicas are numbered repeat by repeat."""
        return self.replicas_in_repeat * self.dealing.repeats

    @property
    def replicas_in_repeat(self) -> int:
        return self.method.grid.size * self.dealing.layers


class SegmentMaker:
    """Puts a replica together with its state, for one stage."""

    def __init__(self, rules: Rules, stage: Stage) -> None:
        @cache
        def scales(label: int, state: int) -> Floats | None:
            return stage.states_for(label).residue_scales(state, len(rules.residues)) if rules.method.scaling else None

        self._stage, self._scales = stage, scales

    def __call__(self, index: int, replica: Replica, cycle: int, key: int) -> Segment:
        states = self._stage.states_for(replica.label)
        return Segment(
            replica=index,
            cycle=cycle,
            state=replica.state,
            positions=replica.positions,
            velocities=replica.velocities,
            energy=replica.energy,
            temperature=float(states.baths[replica.state]),
            scales=self._scales(replica.label, replica.state),
            key=key,
            parameters=states.parameters,
            pressure=None if states.pressures is None else float(states.pressures[replica.state]),
            box=replica.box,
        )
