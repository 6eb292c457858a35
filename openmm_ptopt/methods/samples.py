"""The record of a run: what is kept of each cycle, and how a method reads it back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.units import BAR


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive cycles. Each sample is taken at the end of a segment, before the swaps that follow it."""

    potential_energy: Floats  # (cycle, replica), unscaled, kJ/mol
    fragment_energy: Floats  # (cycle, replica): the unscaled energy of the fragment of the replica's state
    kinetic_energy: Floats  # (cycle, replica)
    state: Integers  # (cycle, replica): the state that produced the sample
    retries: Integers  # (cycle, replica): how often the segment blew up and was run again
    temperature: Floats  # (cycle, state), effective, K
    scale: Floats  # (cycle, state)
    fragment: Integers  # (cycle, state, 2)
    swap_probability: Floats  # (cycle, pair): the mean over the repeats and layers, NaN where the pair did not try
    production: Flags  # (cycle,)
    # Only in a run that has parameters, a pressure or labels.
    energy_shift: Floats | None = None  # (cycle, replica, state): what each state's parameters add to the energy
    volume: Floats | None = None  # (cycle, replica), nm^3
    label: Integers | None = None  # (cycle, replica)
    residue_energy: Floats | None = None  # (cycle, replica, residue), unscaled, if the labels are fragments

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def enthalpy(self, pressure: float | None) -> Floats:
        """(cycle, replica): the energy whose distribution is Boltzmann's, which at constant pressure includes pV."""
        if pressure is None or self.volume is None:
            return self.potential_energy
        return self.potential_energy + BAR * pressure * self.volume

    def __len__(self) -> int:
        return len(self.production)

    def __getitem__(self, cycles: slice | Flags | Integers) -> Self:
        return type(self)(**{name: values[cycles] for name, values in self.arrays.items()})

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].arrays})


class History(Protocol):
    """The cycles of a run so far."""

    def samples(self, start: int = 0, stop: int | None = None) -> Samples: ...

    def frame_cycles(self) -> Integers:
        """The cycle of each stored frame. A frame has the positions that gave that cycle's energies."""

    def frame(self, index: int, replica: int | slice) -> Floats: ...

    def box(self, index: int, replica: int) -> Floats | None:
        """That frame's box, in a run at constant pressure."""
