"""The thermodynamic states between which replicas move."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.units import BOLTZMANN


@dataclass(frozen=True, eq=False)
class States:
    """For each state: the thermostat's temperature, and a run of residues that feels a higher one."""

    temperatures: Floats  # effective, in K
    baths: Floats  # the thermostat's, in K
    fragments: Integers  # (state, 2): the first residue and the one after the last

    @classmethod
    def plain(cls, temperatures: Sequence[float] | Floats) -> Self:
        """States that differ in temperature alone."""
        ladder = np.array(temperatures, dtype=float)
        return cls(ladder, ladder, np.zeros((len(ladder), 2), dtype=int))

    @cached_property
    def scales(self) -> Floats:
        return self.baths / self.temperatures

    def residue_scales(self, state: int, residues: int) -> Floats:
        scales = np.ones(residues)
        scales[slice(*self.fragments[state])] = self.scales[state]
        return scales

    def fragment_energy(self, state: int, residue_energies: Floats | None) -> float:
        """The unscaled energy of the state's fragment."""
        if residue_energies is None:
            return 0.0
        return float(residue_energies[slice(*self.fragments[state])].sum())

    def reduced_potential(self, state: int, energy: float, residue_energies: Floats | None) -> float:
        """The exponent of a conformation's Boltzmann weight in the state, from its unscaled energies."""
        scaled = energy + (self.scales[state] - 1) * self.fragment_energy(state, residue_energies)
        return float(scaled / (BOLTZMANN * self.baths[state]))
