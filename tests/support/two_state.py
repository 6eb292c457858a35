"""A protein with two states, a sharp transition and slow interconversion, as a toy with exact answers."""

import math
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.units import BOLTZMANN
from support.toys import Outcome


@dataclass(frozen=True)
class TwoState:
    """Harmonic degrees of freedom, which forget at once, and a switch between folded and unfolded, which does not.

    The positions are (1 if unfolded else 0, the energy, 0).
    """

    enthalpy: float = 250.0  # kJ/mol of unfolding
    melting: float = 340.0  # K
    rate: float = 0.05  # attempts to fold or unfold in a cycle
    oscillators: int = 60

    def __call__(self, segment, random):
        unfolded, temperature = segment.positions[0, 0], segment.temperature
        cost = self.stability(temperature) * (1 - 2 * unfolded)
        if random.random() < self.rate * math.exp(-max(cost, 0.0)):
            unfolded = 1 - unfolded
        energy = self.enthalpy * unfolded + random.gamma(self.oscillators / 2, BOLTZMANN * temperature)
        return Outcome(np.array([[unfolded, energy, 0.0]]), segment.velocities, float(energy))

    def stability(self, temperature):
        """The free energy of unfolding, in kT."""
        return self.enthalpy / BOLTZMANN * (1 / temperature - 1 / self.melting)

    def unfolded_share(self, temperature):
        return 1 / (1 + np.exp(self.stability(temperature)))

    def mean_energy(self, temperature):
        return self.oscillators / 2 * BOLTZMANN * temperature + self.enthalpy * self.unfolded_share(temperature)

    def heat_capacity(self, temperature):
        share = self.unfolded_share(temperature)
        return BOLTZMANN * (self.oscillators / 2 + share * (1 - share) * (self.enthalpy / BOLTZMANN / temperature) ** 2)
