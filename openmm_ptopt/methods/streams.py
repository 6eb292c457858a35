"""Random numbers that depend on the seed, the purpose and the cycle, and on nothing that happened before."""

import zlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from openmm_ptopt.arrays import Floats
from openmm_ptopt.units import BOLTZMANN


class _Key(ISeedSequence):
    """Philox(key=...) first draws entropy from the system only to discard it, which triples the cost of a stream."""

    def __init__(self, key: int) -> None:
        self._key = key

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> Any:
        return np.array([self._key, 0], dtype)


def stream(seed: int, purpose: str, cycle: int = 0) -> np.random.Generator:
    key: Any = _Key(seed)  # NumPy takes any ISeedSequence, though its annotations do not say so
    return np.random.Generator(np.random.Philox(key, counter=[0, 0, cycle, zlib.crc32(purpose.encode())]))


def thermal_velocities(masses: Floats, temperature: float, random: np.random.Generator) -> Floats:
    """Maxwell-Boltzmann velocities in nm/ps. Massless particles stay at rest."""
    variance = np.divide(BOLTZMANN * temperature, masses, out=np.zeros(len(masses)), where=masses > 0)
    return np.sqrt(variance)[:, np.newaxis] * random.standard_normal((len(masses), 3))
