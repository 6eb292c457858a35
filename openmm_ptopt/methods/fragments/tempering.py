"""Replica exchange in which a fragment of the molecule is heated by scaling its energy."""

from collections.abc import Sequence
from typing import Any

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments.carried import Carried
from openmm_ptopt.methods.fragments.lengths import LengthRule, checked_lengths
from openmm_ptopt.methods.fragments.placement import scaling_states
from openmm_ptopt.methods.fragments.ranges import checked_ranges
from openmm_ptopt.methods.fragments.schedules import Drawn, Fixed, Visit
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.ladders import check_replica_count, checked_ladder
from openmm_ptopt.methods.method import Json, Plan, Residue, Scaling, Situation, Stage
from openmm_ptopt.methods.tuning import Tuner, Tuning
from openmm_ptopt.units import Quantity, picoseconds, switch

HOLD_TIME, SETTLING_TIME = 200.0, 50.0  # ps


class FragmentTempering:
    """All replicas run at the lowest temperature T0, and the one at T scales a fragment's energy by T0 / T.

    Each length, or each fixed fragment, has a ladder of its own, so there are that many times as many states as
    temperatures, unless the fragments are `exact`. Give either `lengths` or `fragment`.

    Args:
        temperatures: the fragment's effective temperatures.
        lengths: of fragments that are drawn at random, in residues, caps included. One is FREM, several are MFREM.
        fragment: residues to heat for good, numbered as in the file, such as "12-18" or "A:52A-60"; or a list of
            ranges; or "solute". This samples exactly, and in explicit solvent it is REST2.
        region: the range, or ranges, within which fragments are drawn. "B:" is all of a chain.
        hold_time: how long drawn fragments take part in swaps before the next draw. Default: 200 ps.
        settling_time: the time without swaps after each move, which is not production. Default: 50 ps.
        adaptive: whether a short and a long length adapt to which of them finds lower energies.
        adapt_ratio: by what factor one length must lead the other (Suzuki's c). Default: 2.
        adapt_step: the residues by which a length changes (Suzuki's dL). Default: 1.
        adapt_period: the number of draws between changes. Default: 4.
        terms: "all" scales every term; "soft" leaves bonds, angles and improper torsions alone.
        unscaled: names or classes of forces that are to stay as they are, such as restraints.
        tuner: adjusts the effective temperatures, as in `Tempering`.
        exact: whether each replica carries a fragment of its own, of any of the `lengths`, on one ladder. Fragments
            then move with no bias and no settling. Adaptive lengths are frozen after the first quarter of the run.
    """

    __slots__ = ("_schedule", "_tuning", "grid", "scaling")  # so that setting an option later is an error, not ignored
    parameter_names = ()

    def __init__(
        self,
        temperatures: Quantity,
        lengths: int | Sequence[int] | None = None,
        *,
        fragment: str | Sequence[str] | None = None,
        region: str | Sequence[str] | None = None,
        hold_time: Quantity = None,
        settling_time: Quantity = None,
        adaptive: bool = False,
        adapt_ratio: float | None = None,
        adapt_step: int | None = None,
        adapt_period: int | None = None,
        terms: str = "soft",
        unscaled: str | Sequence[str] = (),
        tuner: Tuner | None = None,
        exact: bool = False,
    ) -> None:
        ladder = checked_ladder(temperatures)
        if len(ladder) < 2:
            raise InputError("One temperature heats no fragment. Give at least two, such as [300, 400, 530].")
        rule = _length_rule(adaptive, _given(ratio=adapt_ratio, step=adapt_step, period=adapt_period))
        drawing = _given(lengths=lengths, region=region, hold_time=hold_time, settling_time=settling_time)
        self._schedule: Fixed | Drawn | Carried
        exact = switch(exact, "exact")
        if fragment is not None:
            self._schedule = _fixed(fragment, drawing | _given(exact=exact or None), rule)
        elif exact:
            self._schedule = _carried(_drawn(drawing, rule), drawing | _given(adapt_period=adapt_period))
        else:
            self._schedule = _drawn(drawing, rule)
        self.scaling = Scaling.checked(terms, unscaled)
        self.grid = Grid(len(ladder), self._schedule.columns)
        check_replica_count(self.grid.size)
        self._tuning = Tuning(tuner, ladder, self.grid, fragments=True)

    @property
    def temperatures(self) -> Floats:
        """The ladder that a run starts from."""
        return self._tuning.start.copy()

    @property
    def labelled(self) -> bool:
        return isinstance(self._schedule, Carried)

    def check(self, residues: Sequence[Residue]) -> None:
        self._schedule.check(residues)

    def plan(self, situation: Situation) -> Plan:
        """A stage lasts until the fragments have settled or move, or until a round of tuning ends."""
        memory = situation.stage.memory if situation.stage else {}
        step = self._tuning.step(situation, memory.get("tuning"))
        if isinstance(self._schedule, Carried):
            return self._schedule.plan(step, situation)
        visit = Visit.from_json(memory["visit"]) if memory else None
        notes: list[Json] = []
        if visit is None or visit.stop == situation.cycle:
            visit, notes = self._schedule.next_visit(visit, situation, self.grid)
        settling = situation.cycle < visit.settled
        stops = [step.stop, visit.settled if settling else visit.stop]
        stage = Stage(
            stop=min((stop for stop in stops if stop is not None), default=None),
            states=scaling_states(step.temperatures, visit.fragments),
            production=step.production and not settling,
            swapping=not settling,
            phase="settling" if settling else step.phase,
            memory={"tuning": step.memory, "visit": visit.to_json()},
        )
        return Plan(stage, [*step.notes, *notes])

    def describe(self) -> Json:
        """The keys, apart from the name, are the constructor's keywords."""
        return {
            "name": "FragmentTempering",
            **self._tuning.describe(),
            **self._schedule.describe(),
            "terms": self.scaling.terms,
            "unscaled": list(self.scaling.unscaled),
        }


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _length_rule(adaptive: object, options: dict[str, Any]) -> LengthRule | None:
    if not switch(adaptive, "adaptive") and options:
        raise InputError(f"adapt_{min(options)} applies only to adaptive lengths. Set adaptive too, or leave it out.")
    return LengthRule(**options) if adaptive else None


def _fixed(fragment: object, drawing: dict[str, Any], rule: LengthRule | None) -> Fixed:
    if drawing or rule:
        raise InputError(
            f"A fixed fragment is never drawn, so {min(drawing, default='adaptive')} does not apply. Leave one of them "
            "out. To draw fragments within some residues, give these as the region."
        )
    return Fixed(checked_ranges(fragment, "a fragment"))


def _carried(drawn: Drawn, options: dict[str, Any]) -> Carried:
    if timed := options.keys() & {"hold_time", "settling_time", "adapt_period"}:
        raise InputError(f"Exact fragments move all the time, so {min(timed)} does not apply. Leave it out.")
    return Carried(drawn.lengths, drawn.region, drawn.rule)


def _drawn(options: dict[str, Any], rule: LengthRule | None) -> Drawn:
    if "lengths" not in options:
        raise InputError("Say what to heat: give fragment lengths such as [2, 6], or a fixed fragment such as '12-18'.")
    lengths = checked_lengths(options["lengths"])
    if rule and len(lengths) != 2:
        raise InputError(f"Adaptive lengths start from a short and a long one, such as [2, 6], not {list(lengths)}.")
    settling_time = picoseconds(options.get("settling_time", SETTLING_TIME), "settling_time")
    if settling_time < 0:
        raise InputError(f"settling_time must not be negative, but it is {options['settling_time']}.")
    region = checked_ranges(options["region"], "a region") if "region" in options else ()
    hold_time = picoseconds.positive(options.get("hold_time", HOLD_TIME), "hold_time")
    return Drawn(lengths, region, hold_time, settling_time, rule)
