"""The thermodynamic states between which replicas move, and the one formula that prices a conformation in each.

u = [ E + shift(parameters) + (S - 1) * sum(E_k for k in the fragment) + p V ] / (kB T)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.methods.rows import Rows
from openmm_ptopt.units import BAR, BOLTZMANN


@dataclass(eq=False)
class Energies(Rows):
    """What prices some conformations in every state. A run has only those parts that its states differ in."""

    energy: Floats  # potential, with no fragment scaled
    residue_energies: Floats | None = None  # (conformation, residue)
    energy_shifts: Floats | None = None  # (conformation, state): what the state's parameters add to `energy`
    volume: Floats | None = None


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

    def residue_scales(self, residues: int) -> Floats:
        """(state, residue)"""
        return np.where(_covered(self.fragments, residues), self.scales[:, np.newaxis], 1.0)

    def fragment_energies(self, states: Integers, residue_energies: Floats) -> Floats:
        """For each conformation, the unscaled energy of the fragment of its entry in `states`."""
        inside = _covered(self.fragments[states], residue_energies.shape[-1])
        return np.add.reduce(np.broadcast_to(residue_energies, inside.shape), axis=-1, where=inside)

    def reduced_potentials(self, states: Integers, priced: Energies) -> Floats:
        """The exponent of each conformation's Boltzmann weight in its entry of `states`: (..., conformation)."""
        energy = priced.energy
        if priced.residue_energies is not None:
            energy = energy + (self.scales[states] - 1) * self.fragment_energies(states, priced.residue_energies)
        if priced.energy_shifts is not None:
            energy = energy + priced.energy_shifts[np.arange(len(priced)), states]
        if self.pressures is not None and priced.volume is not None:
            energy = energy + BAR * self.pressures[states] * priced.volume
        return energy / (BOLTZMANN * self.baths[states])


@dataclass(frozen=True, eq=False)
class Labels:
    """What a replica carries up and down the ladder, such as the fragment that it heats or the guide that it follows.

    All labels have the same lowest rung, with the weight 0, so there a replica can draw a new one with no error.
    """

    states: Sequence[States]  # as a replica with each label meets them
    log_weights: Floats  # (label, state): any frozen values are exact, and free energies let all labels climb alike


def _covered(fragments: Integers, residues: int) -> Flags:
    """From (..., 2) to (..., residue)."""
    each = np.arange(residues)
    return (fragments[..., :1] <= each) & (each < fragments[..., 1:])
