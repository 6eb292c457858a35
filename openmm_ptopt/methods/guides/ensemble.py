"""The stored frames of some stages, weighted so that they stand for the real molecule at any temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_softmax, logsumexp

from openmm_ptopt.arrays import Complexes, Floats
from openmm_ptopt.methods.multihistogram import log_mixture
from openmm_ptopt.methods.samples import History, Samples
from openmm_ptopt.units import BOLTZMANN

_MOST_STRUCTURES = 2000  # of each stage


@dataclass(frozen=True, eq=False)
class Ensemble:
    phases: Complexes  # (structure, torsion)
    energies: Floats
    log_density: Floats  # of states

    def log_weights(self, temperature: float) -> Floats:
        return log_softmax(self.log_density - self.energies / (BOLTZMANN * temperature))

    @classmethod
    def of(
        cls, history: History, stages: Sequence[range], replicas: int, measure: Callable[[Floats], Floats]
    ) -> Self | None:
        """Each stage had guides of its own, so each is weighted by itself. None if no frame was stored."""
        stored, phases, energies, densities = history.frame_cycles(), [], [], []
        for stage in stages:
            frames = np.flatnonzero((stored >= stage.start) & (stored < stage.stop))
            if len(frames := frames[:: len(frames) * replicas // _MOST_STRUCTURES + 1].tolist()):
                samples = Samples.concatenate([history.samples(stored[i], stored[i] + 1) for i in frames])
                phases += [np.exp(1j * measure(history.frame(i, slice(None)))) for i in frames]
                energies.append(samples.potential_energy.ravel())
                densities.append(_log_density(samples))
        return cls(*map(np.concatenate, (phases, energies, densities))) if phases else None


def _log_density(samples: Samples) -> Floats:
    """By MBAR, and scaled so that the weights at the lowest temperature add up to the number of structures."""
    assert samples.energy_shift is not None
    ladder, rungs = samples.temperature[0], samples.state.ravel()
    energies = samples.potential_energy[..., np.newaxis] + samples.energy_shift
    reduced = energies.reshape(len(rungs), -1).T / (BOLTZMANN * ladder[:, np.newaxis])
    works = np.diff(reduced, axis=0)
    steps = [np.median(work[(rungs == gap) | (rungs == gap + 1)]) for gap, work in enumerate(works)]
    guess, sizes = np.cumsum([0, *steps]), np.bincount(rungs).astype(float)
    log_density = -log_mixture((np.log(sizes) + guess)[:, np.newaxis] - reduced, sizes, np.ones(len(rungs)))
    return log_density - logsumexp(log_density - reduced[0]) + np.log(len(rungs))
