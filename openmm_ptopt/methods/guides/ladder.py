"""Tempering with guides, which are learnt anew for each stage and frozen within it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.guides.ensemble import Ensemble
from openmm_ptopt.methods.guides.learning import Guides, learn, parameters_of
from openmm_ptopt.methods.method import Json, Plan, Residue, Situation, Stage
from openmm_ptopt.methods.states import Labels, States, draw_labels
from openmm_ptopt.methods.streams import stream
from openmm_ptopt.methods.tempering import Tempering

NOTE = "guides"  # the kind of the note with which each set of guides begins
FIRST_TIME, _FIRST_CYCLES = 100.0, 50  # the least, in ps and in cycles, without guides
_GROWTH = 1.25  # of the run from one set of guides to the next, so that they change ever more seldom
_REMEMBERED = 4  # stages to learn from, which are the last three fifths of the run
LEAST_STRUCTURES = 100


def parameter_names(torsions: int) -> tuple[str, ...]:
    """In the order of `parameters_of`."""
    return tuple(f"guide_{role}_{index}" for role in ("k", "target") for index in range(torsions))


class GuidedLadder:
    """What a guided `Tempering` becomes once its molecule is known. Its tuner, if any, has its turn first.

    `measure` gives the angles of the `torsions` in radians, and the first `fold_torsions` of them tell folds apart.
    """

    scaling, labelled = None, True

    def __init__(
        self, tempering: Tempering, measure: Callable[[Floats], Floats], torsions: int, fold_torsions: int
    ) -> None:
        self._tempering, self._measure, self._torsions, self._folding = tempering, measure, torsions, fold_torsions
        self.grid, self.parameter_names = tempering.grid, parameter_names(torsions)

    def check(self, residues: Sequence[Residue]) -> None:
        """The torsions are the molecule's own."""

    def plan(self, situation: Situation) -> Plan:
        stage, now = situation.stage, situation.cycle
        if stage is None or "starts" not in stage.memory:
            plan = self._tempering.plan(situation)
            ladder = plan.stage.states.temperatures
            stage = _with_guides(plan.stage, Guides.none(self._torsions, len(ladder)))
            if stage.stop is not None:
                return replace(plan, stage=stage)
            first = max(math.ceil(FIRST_TIME / situation.cycle_time), _FIRST_CYCLES)
            return replace(plan, stage=replace(stage, stop=now + first, memory={"starts": [now]}))

        ladder, starts = stage.states.temperatures, [*stage.memory["starts"], now]
        stop = starts[0] + math.ceil(_GROWTH * (now - starts[0]))
        stages = [range(*ends) for ends in pairwise(starts[-_REMEMBERED - 1 :])]
        ensemble = Ensemble.of(situation.history, stages, len(situation.replicas), self._measure)
        if ensemble is None or len(ensemble.energies) < LEAST_STRUCTURES:
            return Plan(replace(stage, stop=stop))
        random = stream(situation.seed, "guides", now)
        guides = learn(ensemble, ladder, self._folding, random)
        stage = replace(_with_guides(stage, guides), stop=stop, memory={"starts": starts})
        return Plan(stage, [_note(now, guides)], labels=self._labels(situation, guides, ladder, random))

    def describe(self) -> Json:
        return self._tempering.describe()

    def _labels(self, situation: Situation, guides: Guides, ladder: Floats, random: np.random.Generator) -> Integers:
        replicas = situation.replicas
        terms = guides.log_terms(np.exp(1j * self._measure(replicas.positions)), ladder)
        return draw_labels(terms[np.arange(len(replicas)), :, replicas.state].T, random.random(len(replicas)))


def _with_guides(stage: Stage, guides: Guides) -> Stage:
    ladder = stage.states.temperatures
    variants = replace(States.plain(np.tile(ladder, len(guides.pulls))), parameters=parameters_of(guides, ladder))
    return replace(stage, labels=Labels(variants, guides.log_weights))


def _note(cycle: int, guides: Guides) -> Json:
    return {
        "kind": NOTE,
        "cycle": cycle,
        "populations": guides.populations.tolist(),
        "strengths": np.abs(guides.pulls).tolist(),
        "targets": np.angle(guides.pulls).tolist(),
        "log_weights": guides.log_weights.tolist(),
    }
