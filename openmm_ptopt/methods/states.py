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
    energy_shifts: Floats | None = None  # (conformation, state or variant): what its parameters add to `energy`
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
    """Variants of every state, such as one for each guide or for each fragment.

    A state is then the weighted sum of its variants. Swaps go by that sum, and for each segment a replica draws the
    variant that it runs in, by that variant's share in the sum. On the lowest rung all variants are the real molecule.
    """

    variants: States  # those of all states with the first label, then those with the second, and so on
    log_weights: Floats  # (label, state): any frozen values are exact, and free energies let all labels climb alike

    def log_terms(self, states: Integers, priced: Energies) -> Floats:
        """(label, ..., conformation): of the sum that is each conformation's weight in its entry of `states`."""
        rows = np.add.outer(np.arange(0, self.log_weights.size, self.log_weights.shape[1]), states)
        return self.log_weights.ravel()[rows] - self.variants.reduced_potentials(rows, priced)

    def summed_shifts(self, shifts: Floats) -> Floats:
        """(conformation, state): what each state's sum adds to the energy, given what each variant's parameters do."""
        thermal = BOLTZMANN * self.variants.baths[: self.log_weights.shape[1]]
        terms = self.log_weights - shifts.reshape(-1, *self.log_weights.shape) / thermal
        return -thermal * np.logaddexp.reduce(terms, axis=1)


def draw_labels(log_terms: Floats, chances: Floats) -> Integers:
    """From (label, replica), with a uniform number for each replica."""
    totals = np.exp(log_terms - log_terms.max(axis=0)).cumsum(axis=0)
    return np.count_nonzero(totals[:-1] <= chances * totals[-1], axis=0)


def _covered(fragments: Integers, residues: int) -> Flags:
    """From (..., 2) to (..., residue)."""
    each = np.arange(residues)
    return (fragments[..., :1] <= each) & (each < fragments[..., 1:])
