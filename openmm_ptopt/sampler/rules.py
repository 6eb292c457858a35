"""What stays the same throughout a run, and the segments that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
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

    @property
    def replica_count(self) -> int:
        """Replicas are numbered repeat by repeat."""
        return self.replicas_in_repeat * self.dealing.repeats

    @property
    def replicas_in_repeat(self) -> int:
        return self.method.grid.size * self.dealing.layers


class SegmentMaker:
    """Puts replicas together with their states, for one stage."""

    def __init__(self, rules: Rules, stage: Stage) -> None:
        tables, residues = stage.by_label, len(rules.residues)
        self._baths = np.array([each.baths for each in tables])
        self._scales = np.array([each.residue_scales(residues) for each in tables]) if rules.method.scaling else None
        self._parameters = None if tables[0].parameters is None else by_reference(each.parameters for each in tables)
        self._pressures = None if tables[0].pressures is None else np.array([each.pressures for each in tables])

    def __call__(self, replicas: Replicas, chosen: Integers, cycle: int, keys: Integers) -> Segments:
        labels, states = replicas.label[chosen], replicas.state[chosen]
        return Segments(
            replica=chosen,
            cycle=cycle,
            state=states,
            positions=replicas.positions[chosen],
            velocities=replicas.velocities[chosen],
            energy=replicas.energy[chosen],
            temperature=self._baths[labels, states],
            key=keys,
            scales=None if self._scales is None else self._scales[labels, states],
            parameters=None if self._parameters is None else self._parameters[labels],
            pressure=None if self._pressures is None else self._pressures[labels, states],
            box=None if replicas.box is None else replicas.box[chosen],
        )
