"""The thermodynamic states between which replicas move, and the one formula that prices a conformation in each.

u = [ E + shift(parameters) + (S - 1) * sum(E_k for k in the fragment) + p V ] / (kB T)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.units import BAR, BOLTZMANN


class Energies(Protocol):
    """What prices one conformation in every state. A run has only those parts that its states differ in."""

    @property
    def energy(self) -> float:
        """Potential, with no fragment scaled."""

    @property
    def residue_energies(self) -> Floats | None: ...

    @property
    def energy_shifts(self) -> Floats | None:
        """For each state, what its values of the parameters add to `energy`."""

    @property
    def volume(self) -> float: ...


@dataclass(frozen=True, eq=False)
class States:
    """For each state: a thermostat, a run of residues that feels a higher temperature, parameters and a pressure."""

    temperatures: Floats  # effective, in K
    baths: Floats  # the thermostat's, in K
    fragments: Integers  # (state, 2): the first residue and the one after the last
    parameters: Floats | None = None  # (state, parameter): values of the System's, in the order of the method's names
    pressures: Floats | None = None  # in bar; None at constant volume

    @classmethod
    def plain(cls, temperatures: Sequence[float] | Floats) -> Self:
        """States that differ in temperature alone."""
        ladder = np.array(temperatures, dtype=float)
        return cls(ladder, ladder, np.zeros((len(ladder), 2), dtype=int))

    @cached_property
    def scales(self) -> Floats:
        return self.baths / self.temperatures

    @property
    def differ_in_hamiltonian(self) -> bool:
        """By parameters of the user's, and not by those that stand for the scale of a fragment."""
        return self.parameters is not None and not self.fragments.any()

    def residue_scales(self, state: int, residues: int) -> Floats:
        scales = np.ones(residues)
        scales[slice(*self.fragments[state])] = self.scales[state]
        return scales

    def fragment_energy(self, state: int, residue_energies: Floats | None) -> float:
        """The unscaled energy of the state's fragment."""
        if residue_energies is None:
            return 0.0
        return float(residue_energies[slice(*self.fragments[state])].sum())

    def reduced_potential(self, state: int, priced: Energies) -> float:
        """The exponent of a conformation's Boltzmann weight in the state."""
        energy = priced.energy
        if priced.residue_energies is not None:
            energy += (self.scales[state] - 1) * self.fragment_energy(state, priced.residue_energies)
        if priced.energy_shifts is not None:
            energy += priced.energy_shifts[state]
        if self.pressures is not None:
            energy += BAR * self.pressures[state] * priced.volume
        return float(energy / (BOLTZMANN * self.baths[state]))


@dataclass(frozen=True, eq=False)
class Labels:
    """What a replica carries up and down the ladder, such as the fragment that it heats or the guide that it follows.

    All labels have the same lowest rung, with the weight 0, so there a replica can draw a new one with no error.
    """

    states: Sequence[States]  # as a replica with each label meets them
    log_weights: Floats  # (label, state): any frozen values are exact, and free energies let all labels climb alike
