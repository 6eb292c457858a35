"""A chain with exact answers for fragment runs, and residues to place fragments on."""

import numpy as np

from openmm_ptopt.methods.method import Residue
from openmm_ptopt.units import BOLTZMANN
from support.toys import Outcome, run_toy, toy_rules


def harmonic_chain(residues, memory=0.0):
    """Three oscillators to a residue, which at the scale S hold 3 kT / 2S on average.

    Three more count in the energy but in no residue, as bonds do with terms="soft".
    A segment keeps the share `memory` of each displacement, so that a wrong swap or a move leaves a trace.
    """

    def toy(segment, random):
        variance = BOLTZMANN * segment.temperature * (1 - memory**2) / np.append(segment.scales, 1.0)
        positions = memory * segment.positions + np.sqrt(variance)[:, None] * random.standard_normal((residues + 1, 3))
        energies = 0.5 * (positions**2).sum(axis=1)
        return Outcome(positions, segment.velocities, float(energies.sum()), energies[:-1])

    toy.atoms = residues + 1
    return toy


def run_chain(method, residues, cycles, memory=0.0, **rules):
    """Cycles last 1 ps."""
    return run_toy(toy_rules(method, residues=residues, **rules), harmonic_chain(residues, memory), cycles)


def chains(*pieces):
    """Residues from pairs of a chain ID and that chain's residue numbers."""
    return [Residue(index, name, str(id), "ALA") for index, (name, ids) in enumerate(pieces) for id in ids]
