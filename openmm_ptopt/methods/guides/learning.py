"""From an ensemble to guides: towards which angles each pulls, how hard, and how often it is followed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

from openmm_ptopt.arrays import Complexes, Floats
from openmm_ptopt.methods.guides.ensemble import Ensemble
from openmm_ptopt.methods.guides.folds import alignment, find_folds, von_mises
from openmm_ptopt.units import BOLTZMANN

FOLDS = 8  # with fewer, a fold that has only just turned up is lumped with others, and gets no pull of its own
# Of each rung's time. With no guide it keeps up the search for new folds, and samples its own temperature. The guide
# towards the whole cold ensemble also favours mixtures of the folds, and so is the way from one fold to another.
_UNGUIDED, _WHOLE = 0.08, 0.22
_LEAST_POPULATION = 0.01
_NEGLIGIBLE = 0.01  # of the mean weight
_CORE = 0.9  # of a fold's members
_STRONGEST = 2.5  # kT on one torsion; more would hold it in its basin


@dataclass(frozen=True, eq=False)
class Guides:
    """On the top rung a guide adds the sum of |pull| (1 - cos(angle - direction of the pull)), in kT."""

    pulls: Complexes  # (guide, torsion); the first guide has none
    log_weights: Floats  # (guide, rung)
    populations: Floats  # at the lowest temperature, of the folds that the last guides pull towards

    @classmethod
    def none(cls, torsions: int, rungs: int) -> Self:
        return cls(np.zeros((1, torsions), dtype=complex), np.zeros((1, rungs)), np.empty(0))

    def log_terms(self, phases: Complexes, ladder: Floats) -> Floats:
        """(structure, guide, rung): how each guide changes the log of a structure's weight."""
        return self.log_weights - _penalties(phases, self.pulls)[..., np.newaxis] * strengths(ladder)


def strengths(ladder: Floats) -> Floats:
    """From 0 to 1 in step with 1/T, as the weight of a fold fades."""
    return (1 / ladder[0] - 1 / ladder) / (1 / ladder[0] - 1 / ladder[-1])


def learn(ensemble: Ensemble, ladder: Floats, fold_torsions: int, random: np.random.Generator) -> Guides:
    cold = np.exp(ensemble.log_weights(ladder[0]))
    cold = np.where(cold >= _NEGLIGIBLE / len(cold), cold, 0)
    kept, folds = cold > 0, np.zeros((len(cold), FOLDS))
    folds[kept] = find_folds(ensemble.phases[kept, :fold_torsions], cold[kept] / cold.sum(), FOLDS, random)
    folds = folds[:, folds.sum(axis=0) >= _LEAST_POPULATION]
    pulls = np.array(
        [np.zeros(ensemble.phases.shape[1]), *(_pull(ensemble, each, ladder) for each in [cold, *folds.T])]
    )

    populations = folds.sum(axis=0)
    of_folds = np.sqrt(populations)  # a fold that has only just turned up is rare so far
    shares = np.array([_UNGUIDED, _WHOLE, *(1 - _UNGUIDED - _WHOLE) * of_folds / of_folds.sum()])
    penalties = _penalties(ensemble.phases, pulls)
    free_energies = [
        -logsumexp(ensemble.log_weights(temperature)[:, np.newaxis] - strength * penalties, axis=0)
        for temperature, strength in zip(ladder, strengths(ladder), strict=True)
    ]
    return Guides(pulls, np.transpose(np.log(shares) + free_energies), populations)


def parameters_of(guides: Guides, ladder: Floats) -> Floats:
    """(guide and rung, parameter): each torsion's k in kJ/mol, and then each one's target."""
    stiffness = np.abs(guides.pulls)[:, np.newaxis] * (strengths(ladder) * BOLTZMANN * ladder)[:, np.newaxis]
    targets = np.broadcast_to(np.angle(guides.pulls)[:, np.newaxis], stiffness.shape)
    return np.concatenate([stiffness, targets], axis=2).reshape(len(guides.pulls) * len(ladder), -1)


def _pull(ensemble: Ensemble, members: Floats, ladder: Floats) -> Complexes:
    """On the torsions in which the members differ from the top rung's own ensemble.

    It is so hard that half of the top rung follows it as closely as the core of the members does. The way in and out
    of a fold is busiest when the fold is half populated.
    """
    from scipy.optimize import brentq

    hot = ensemble.log_weights(ladder[-1])
    wanted, found = von_mises(ensemble.phases, np.column_stack([members, np.exp(hot)]))
    pull = (wanted - found) / max(np.abs(wanted - found).max(), 1e-12)
    penalty = _penalties(ensemble.phases, pull[np.newaxis])[:, 0]
    order = np.argsort(penalty, kind="stable")
    close = order[: np.searchsorted(members[order].cumsum(), _CORE * members.sum()) + 1]

    def surplus(strength: float) -> float:
        return float(softmax(hot - strength * penalty)[close].sum()) - 0.5

    if surplus(0) >= 0:
        return 0 * pull
    return pull * (_STRONGEST if surplus(_STRONGEST) <= 0 else float(brentq(surplus, 0, _STRONGEST, xtol=1e-3)))


def _penalties(phases: Complexes, pulls: Complexes) -> Floats:
    """(structure, guide)"""
    return np.abs(pulls).sum(axis=1) - alignment(phases, pulls)
