"""The folds of an ensemble, as a mixture of von Mises distributions over its torsions.

An angle is held as a complex number of length one, its phase. So is a distribution: its direction is the mean angle,
and its length the concentration.
"""

import numpy as np
from scipy.special import i0e, logsumexp, softmax

from openmm_ptopt.arrays import Complexes, Floats

_SHARPEST = 0.9  # mean length of the phases, for a spread of 26 degrees; within a basin, sharpness tells nothing
_STARTS, _ROUNDS = 6, 25


def von_mises(phases: Complexes, weights: Floats) -> Complexes:
    """(distribution, torsion), from (structure, torsion) and the weights of (structure, distribution)."""
    means = np.einsum("sd,st->dt", weights / np.maximum(weights.sum(axis=0), 1e-300), phases)
    length = np.minimum(np.abs(means), _SHARPEST)
    return np.exp(1j * np.angle(means)) * length * (2 - length**2) / (1 - length**2)  # Banerjee's approximation


def alignment(phases: Complexes, vectors: Complexes) -> Floats:
    """(structure, vector): the sum over torsions of the vector's length times the cosine of the angle from it."""
    return np.einsum("st,vt->sv", phases, vectors.conj()).real


def find_folds(phases: Complexes, weights: Floats, count: int, random: np.random.Generator) -> Floats:
    """(structure, fold): how each structure's weight is shared among the folds, largest fold first."""
    seeds = (phases[random.choice(len(phases), count, p=weights)] for _ in range(_STARTS))
    _, shares = max((_refined(3 * each, phases, weights) for each in seeds), key=lambda fit: fit[0])
    return shares[:, np.argsort(-shares.sum(axis=0), kind="stable")]


def _refined(folds: Complexes, phases: Complexes, weights: Floats) -> tuple[float, Floats]:
    """The log likelihood and the shares after some rounds of expectation and maximisation."""
    populations = np.ones(len(folds))
    for _ in range(_ROUNDS):
        log_norms = (np.log(i0e(np.abs(folds))) + np.abs(folds)).sum(axis=1)
        terms = alignment(phases, folds) - log_norms + np.log(populations + 1e-300)
        shares = softmax(terms, axis=1) * weights[:, np.newaxis]
        folds, populations = von_mises(phases, shares), shares.sum(axis=0)
    return float(np.sum(weights * logsumexp(terms, axis=1))), shares
