"""Random numbers that depend on the seed, the purpose and the cycle, and on nothing that happened before."""

import zlib

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.units import BOLTZMANN


def stream(seed: int, purpose: str, cycle: int = 0) -> np.random.Generator:
    return np.random.Generator(np.random.Philox(key=seed, counter=[0, 0, cycle, zlib.crc32(purpose.encode())]))


def thermal_velocities(masses: Floats, temperature: float, random: np.random.Generator) -> Floats:
    """Maxwell-Boltzmann velocities in nm/ps. Massless particles stay at rest."""
    variance = np.divide(BOLTZMANN * temperature, masses, out=np.zeros(len(masses)), where=masses > 0)
    return np.sqrt(variance)[:, np.newaxis] * random.standard_normal((len(masses), 3))
