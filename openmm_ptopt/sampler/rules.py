"""What stays the same throughout a run, and the segments that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.moves.options import spread_by_temperature
from openmm_ptopt.engine.segment import Segments, by_reference
from openmm_ptopt.methods.method import Method, Residue, Stage
from openmm_ptopt.methods.replica import Replicas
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
    mean_trials: int = 0  # of moves, if the hot states are to have most of them

    @property
    def replicas_in_repeat(self) -> int:
        """Replicas are numbered repeat by repeat."""
        return self.method.grid.size * self.dealing.layers


class SegmentMaker:
    """Puts replicas together with their states, for one stage."""

    def __init__(self, rules: Rules, stage: Stage) -> None:
        self._stage = stage
        self._scales = stage.variants.residue_scales(len(rules.residues)) if rules.method.scaling else None
        self._parameters = by_reference([stage.variants.parameters])
        self._trials = spread_by_temperature(rules.mean_trials, stage.variants.temperatures)

    def __call__(self, replicas: Replicas, chosen: Integers, cycle: int, keys: Integers) -> Segments:
        variants, rows = self._stage.variants, self._stage.variant_of(replicas, chosen)
        return Segments(
            replica=chosen,
            cycle=cycle,
            state=rows,
            positions=replicas.positions[chosen],
            velocities=replicas.velocities[chosen],
            energy=replicas.energy[chosen],
            temperature=variants.baths[rows],
            key=keys,
            scales=None if self._scales is None else self._scales[rows],
            parameters=None if variants.parameters is None else self._parameters.repeat(len(rows)),
            pressure=None if variants.pressures is None else variants.pressures[rows],
            box=None if replicas.box is None else replicas.box[chosen],
            trials=self._trials[rows] if self._trials.any() else None,
        )
