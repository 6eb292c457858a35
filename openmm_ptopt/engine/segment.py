"""The unit of work: one replica's moves and dynamics from one round of swaps to the next. Segments go in batches.

An outcome depends on its segment alone, and not on the rest of the batch. So any worker can run any segment, and a
lost one is simply run again.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.rows import Rows
from openmm_ptopt.methods.states import Energies

Tables: TypeAlias = NDArray[np.object_]


@dataclass(eq=False)
class Segments(Rows):
    replica: Integers
    cycle: int
    state: Integers  # in a stage with labels, the variant
    positions: Floats
    velocities: Floats  # in step with the positions, unless the Recipe says otherwise; likewise an outcome's
    energy: Floats  # potential, at the start
    temperature: Floats  # the thermostat's
    key: Integers  # of the random stream
    scales: Floats | None = None  # (segment, residue), in a run with fragments
    parameters: Tables | None = None  # each (state, parameter): its own state's to run with, and all to be priced in
    pressure: Floats | None = None  # bar
    box: Floats | None = None  # at constant pressure
    trials: Integers | None = None  # of moves, unless all segments have the number that the Recipe gives


@dataclass(eq=False)
class Outcomes(Rows):
    positions: Floats
    velocities: Floats
    energy: Floats  # potential, unscaled; with parameters, where `Parameters` says
    kinetic_energy: Floats  # of the half-step velocities, which have no bias from the timestep
    retries: Integers
    residue_energies: Floats | None = None
    energy_shifts: Floats | None = None  # (segment, state): what the state's parameters add to `energy`
    box: Floats | None = None
    move_counts: Integers | None = None  # (segment, kind, stage), in a run with moves

    @property
    def volume(self) -> Floats | None:
        """OpenMM's boxes are triangular matrices."""
        return None if self.box is None else self.box.diagonal(axis1=-2, axis2=-1).prod(axis=-1)

    @property
    def energies(self) -> Energies:
        return Energies(self.energy, self.residue_energies, self.energy_shifts, self.volume)


def by_reference(tables: Iterable[Floats | None]) -> Tables:
    """A column in which segments can share a table, which is then neither copied nor sent for each of them."""
    return np.fromiter(tables, dtype=object)
