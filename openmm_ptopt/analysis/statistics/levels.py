"""The distinct states that samples come from, and the reduced potential of each sample in each of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.units import BAR, BOLTZMANN

CLASH = 30  # kT above the usual work between two states; one sample of much more would swamp any mean


class Sampled(NamedTuple):
    """What prices the samples of (cycle, seat). A run has only those parts that its states differ in."""

    energies: Floats
    shifts: Floats | None = None  # (cycle, seat, level)
    volumes: Floats | None = None

    def of_seats(self, seats: Flags) -> Self:
        return type(self)(self.energies[:, seats], *(None if each is None else each[:, seats] for each in self[1:]))


@dataclass(frozen=True, eq=False)
class Levels:
    """Each array but `of_seat` has a value for each level."""

    of_seat: Integers
    names: Sequence[str]
    temperatures: Floats  # the thermostat's
    pressures: Floats | None = None
    # Those with the parameters that averages are for, which are the first level's. None if no shift applies there.
    home: Flags | None = None

    def __len__(self) -> int:
        return len(self.temperatures)

    @property
    def seats(self) -> Integers:
        return np.bincount(self.of_seat)

    def reduced(self, sampled: Sampled, origin: float = 0.0, among: slice | list[int] = slice(None)) -> Floats:
        """(cycle, seat, level), with the energies measured from `origin`."""
        energies = (sampled.energies - origin)[..., np.newaxis]
        if sampled.shifts is not None:
            energies = energies + sampled.shifts[..., among]
        if sampled.volumes is not None and self.pressures is not None:
            energies = energies + BAR * self.pressures[among] * sampled.volumes[..., np.newaxis]
        return energies * (1 / (BOLTZMANN * self.temperatures[among]))
