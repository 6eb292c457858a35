"""Fragments that move exactly: each replica carries its own, as a label, up and down one ladder."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.fragments.lengths import LengthRule, count_records, lengths_note
from openmm_ptopt.methods.fragments.placement import placements, room_for, scaling_states
from openmm_ptopt.methods.fragments.ranges import Span
from openmm_ptopt.methods.fragments.weights import Heating
from openmm_ptopt.methods.method import Json, Plan, Residue, Situation, Stage
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.states import Labels
from openmm_ptopt.methods.tuning.driver import SHORTEST_ROUND, Step, round_ends
from openmm_ptopt.methods.tuning.interface import DEFAULT_SHARE

_MOST_SAMPLES = 20_000  # to learn from: the latest of a round


@dataclass(frozen=True)
class Carried:
    """Weights and lengths are learnt in rounds, beside those of any tuner, and are then frozen."""

    lengths: tuple[int, ...]  # those to start with, if there is a rule
    region: tuple[str, ...]
    rule: LengthRule | None
    columns = 1

    def check(self, residues: Sequence[Residue]) -> None:
        room_for(self.lengths[-1], self.region, residues)

    def plan(self, step: Step, situation: Situation) -> Plan:
        old, now = situation.stage, situation.cycle
        room = room_for(self.lengths[-1], self.region, situation.residues)
        memory: Json = dict(old.memory) if old else {"lengths": list(self.lengths), "lowest": None}
        notes = list(step.notes)
        if old is None or old.labels is None:
            fragments, log_shares = _choices(room, memory["lengths"])
            free_energies: Floats = np.zeros((len(fragments), len(step.temperatures)))
            labels = None
        else:
            # The earlier half of a round still bears the marks of the one before, or of the start.
            first = max((memory["start"] + now) // 2, now - _MOST_SAMPLES // len(situation.replicas) - 1)
            samples, known = situation.history.samples(first, now), old.variants.fragments[:: len(step.temperatures)]
            if self.rule and old.memory["start"] > 0:
                groups = np.equal(_last_heated(samples, known), memory["lengths"][1])
                records, memory["lowest"] = count_records(samples, groups.astype(int), 2, memory["lowest"])
                memory["lengths"] = self.rule.adapted(memory["lengths"], records, min(span.length for span in room))
                notes.append(lengths_note(now, memory["lengths"], records))
            fragments, log_shares = _choices(room, memory["lengths"])
            free_energies = Heating.of(samples, old.labels, fragments).free_energies(step.temperatures)
            labels = np.abs(known[situation.replicas.label, np.newaxis] - fragments).sum(axis=2).argmin(axis=1)

        stop = step.stop or _end_of_round(situation)
        weights = log_shares[:, np.newaxis] + free_energies
        stage = Stage(
            stop=stop,
            states=scaling_states(step.temperatures, [Span(0, 0)]),
            production=stop is None,
            phase="learning the fragments' weights" if step.production and stop else step.phase,
            memory=memory | {"tuning": step.memory, "start": now},
            labels=Labels(scaling_states(step.temperatures, fragments), weights),
        )
        notes.append(
            {"kind": "fragments", "cycle": now, "fragments": fragments.tolist(), "log_weights": weights.tolist()}
        )
        return Plan(stage, notes, labels=labels)

    def describe(self) -> Json:
        rule = {"adapt_ratio": self.rule.ratio, "adapt_step": self.rule.step} if self.rule else {}
        region = list(self.region) or None
        return {"lengths": list(self.lengths), "region": region, "exact": True, "adaptive": bool(rule), **rule}


def _end_of_round(situation: Situation) -> int | None:
    """Once no tuner sets the pace. There is at least one round, and none too short to learn from."""
    ends = round_ends(DEFAULT_SHARE, situation.planned_cycles) or [SHORTEST_ROUND]
    return next((end for end in ends if end >= situation.cycle + SHORTEST_ROUND), None)


def _choices(room: Sequence[Span], lengths: Sequence[int]) -> tuple[Integers, Floats]:
    """All fragments, and the log of the share that each is to have."""
    counts = Counter(span for nested in placements(room, lengths) for span in nested)
    return np.array(list(counts)), np.log(np.array(list(counts.values())) / counts.total())


def _last_heated(samples: Samples, fragments: Integers) -> Integers:
    """(cycle, replica): the length of the fragment that each replica last had above the lowest rung."""
    assert samples.label is not None
    cycles = np.maximum.accumulate(np.where(samples.state > 0, np.arange(len(samples))[:, np.newaxis], 0))
    return np.diff(fragments).ravel()[np.take_along_axis(samples.label, cycles, axis=0)]
