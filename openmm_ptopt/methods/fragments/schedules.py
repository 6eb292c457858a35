"""When the fragments move, and how their lengths change."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self

from openmm_ptopt.methods.fragments.lengths import LengthRule, count_records, lengths_note
from openmm_ptopt.methods.fragments.placement import draw, fixed_fragments, placements, room_for
from openmm_ptopt.methods.fragments.ranges import Span
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Json, Residue, Situation
from openmm_ptopt.methods.streams import stream


@dataclass(frozen=True)
class Visit:
    """The fragments' stay in one place. It is all that a run remembers of its schedule."""

    fragments: Sequence[Span]  # one for each column
    settled: int = 0  # the first cycle with swaps
    stop: int | None = None  # the cycle of the next draw; None if there is none
    draws: int = 1  # so far, this one included
    counted: int = 0  # records have been counted up to this cycle
    lowest: float | None = None  # the energy of the last of them

    @property
    def lengths(self) -> list[int]:
        return [fragment.length for fragment in self.fragments]

    def to_json(self) -> Json:
        return vars(self) | {"fragments": [list(fragment) for fragment in self.fragments]}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(**stored | {"fragments": [Span(*fragment) for fragment in stored["fragments"]]})


@dataclass(frozen=True)
class Fixed:
    """The user's own fragments, which never move."""

    ranges: tuple[str, ...]

    @property
    def columns(self) -> int:
        return len(self.ranges)

    def check(self, residues: Sequence[Residue]) -> None:
        fixed_fragments(self.ranges, residues)

    def next_visit(self, last: Visit | None, situation: Situation, grid: Grid) -> tuple[Visit, list[Json]]:
        return Visit(fixed_fragments(self.ranges, situation.residues)), []

    def describe(self) -> Json:
        return {"fragment": list(self.ranges)}


@dataclass(frozen=True)
class Drawn:
    """Fragments that are drawn at random, settle without swaps, and are then held for a while."""

    lengths: tuple[int, ...]  # those to start with, if there is a rule
    region: tuple[str, ...]
    hold_time: float
    settling_time: float
    rule: LengthRule | None

    @property
    def columns(self) -> int:
        return len(self.lengths)

    def check(self, residues: Sequence[Residue]) -> None:
        room_for(self.lengths[-1], self.region, residues)

    def next_visit(self, last: Visit | None, situation: Situation, grid: Grid) -> tuple[Visit, list[Json]]:
        """The visit that begins now, and the notes on it."""
        now = situation.cycle
        room = room_for(self.lengths[-1], self.region, situation.residues)
        random = stream(situation.seed, "fragments", now)
        # Swap rounds repeat after four cycles at most, so every pair gets its turn in each visit.
        hold = max(_cycles(self.hold_time, situation), 2 if grid.columns == 1 else 4)
        settling = _cycles(self.settling_time, situation)
        if last is None:
            mobile = self.rule or len({tuple(each) for each in placements(room, self.lengths)}) > 1
            # A minimised structure is lower than any that follows for long, so records count once it has warmed up.
            first = Visit(draw(room, self.lengths, random), stop=now + hold if mobile else None, counted=now + settling)
            return first, [lengths_note(now, self.lengths, None)] if self.rule else []

        lengths, notes = last.lengths, []
        if self.rule and last.draws % self.rule.period == 0 and last.counted < now:
            samples = situation.history.samples(last.counted, now)
            records, lowest = count_records(samples, samples.state // grid.rungs, grid.columns, last.lowest)
            lengths = self.rule.adapted(lengths, records, longest=min(span.length for span in room))
            last = replace(last, counted=now, lowest=lowest)
            notes.append(lengths_note(now, lengths, records))
        fragments = draw(room, lengths, random)
        settled = now if fragments == last.fragments else now + settling
        return replace(last, fragments=fragments, settled=settled, stop=settled + hold, draws=last.draws + 1), notes

    def describe(self) -> Json:
        rule = {f"adapt_{name}": value for name, value in asdict(self.rule).items()} if self.rule else {}
        return {
            "lengths": list(self.lengths),
            "region": list(self.region) or None,
            "hold_time": self.hold_time,
            "settling_time": self.settling_time,
            "adaptive": self.rule is not None,
            **rule,
        }


def _cycles(time: float, situation: Situation) -> int:
    """The fewest cycles that last for `time`, within what a checkpoint can count."""
    return math.ceil(min(time / situation.cycle_time - 1e-6, 2.0**52))
