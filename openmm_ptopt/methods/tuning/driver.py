"""Runs a tuner's rounds for any method: how long they last, when the ladder freezes, and what is recorded."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.ladders import checked_ladder
from openmm_ptopt.methods.method import Json, Situation
from openmm_ptopt.methods.replica import Restart
from openmm_ptopt.methods.tuning.density import DensityOfStates
from openmm_ptopt.methods.tuning.descriptions import check_is_tuner, describe_tuner
from openmm_ptopt.methods.tuning.interface import Proposal, Round, Tuner, proportion
from openmm_ptopt.methods.tuning.measuring import RoundReader
from openmm_ptopt.methods.tuning.notes import frozen_note, round_note
from openmm_ptopt.methods.tuning.restarts import boltzmann_restarts
from openmm_ptopt.units import describe_time, whole_number

logger = logging.getLogger(__name__)

SHORTEST_ROUND = 24  # cycles
MOST_ROUNDS = 8
_MORE_TIME = "More tuning would help: start a longer run from this ladder, or give the tuner a larger share."


@dataclass(frozen=True, eq=False)
class Step:
    """What tuning asks of the next stage."""

    temperatures: Floats  # one for each rung
    stop: int | None  # the stage must end here at the latest; None once the ladder is frozen
    production: bool
    phase: str
    memory: Json  # to be kept in the stage, and given back at the next call
    notes: Sequence[Json] = ()
    restarts: Mapping[int, Restart] = field(default_factory=dict)  # always empty with fragments


@dataclass(frozen=True)
class _Memory:
    temperatures: list[float]
    round: int = 1
    stop: int | None = None
    converged: bool = False  # the verdict on the previous round


class Tuning:
    """The rounds of `tuner`, which may be None, from the ladder `temperatures`. All columns of the grid share it."""

    def __init__(self, tuner: Tuner | None, temperatures: Floats, grid: Grid, *, fragments: bool = False) -> None:
        self._tuner, self.start, self._grid = tuner, temperatures, grid
        if tuner is None:
            return
        check_is_tuner(tuner)
        proportion(tuner.share, "share")
        if fragments and (tuner.needs_energies or tuner.restart):
            raise InputError(
                f"{type(tuner).__name__} cannot tune a fragment run: it needs one density of states for all rungs, "
                "and a scaled fragment has another at each. Use EqualRejection ('rejection') or Feedback ('feedback')."
            )
        if tuner.search_cycles is not None:
            whole_number(tuner.search_cycles, "search_cycles", minimum=4)
            if grid.rungs < 2:
                raise InputError(f"{type(tuner).__name__} needs at least two temperatures. Give more, or no tuner.")
        tuner.check(temperatures)

    def describe(self) -> Json:
        return {"temperatures": self.start.tolist(), "tuner": describe_tuner(self._tuner)}

    def step(self, situation: Situation, memory: Json | None) -> Step:
        """Call this for every stage, with the memory of the previous step. A stage may end before a round does."""
        if memory is None:
            return self._begin(situation)
        state = _Memory(**memory)
        if self._tuner is None or situation.cycle != state.stop:
            return self._step_of(state)
        if self._tuner.search_cycles is None:
            return self._end_round(self._tuner, state, situation)
        return self._end_search_round(self._tuner, self._tuner.search_cycles, state, situation)

    def _begin(self, situation: Situation) -> Step:
        tuner, state = self._tuner, _Memory(self.start.tolist())
        if tuner is None:
            return self._step_of(state)
        if tuner.search_cycles is not None:
            return self._step_of(replace(state, stop=tuner.search_cycles))
        if self._grid.rungs < 3:
            logger.info("There is no temperature between the ends of the ladder, so there is nothing to tune.")
            return self._step_of(state)
        if ends := round_ends(tuner.share, situation.planned_cycles):
            logger.info("Tuning the ladder for up to %s.", describe_time(ends[-1] * situation.cycle_time))
            return self._step_of(replace(state, stop=ends[0]))
        least = describe_time(math.ceil(SHORTEST_ROUND / tuner.share) * situation.cycle_time)
        advice = f"The run is too short for one round, and extending it does not tune it. Start one of {least} or more."
        return replace(self._step_of(state), notes=[frozen_note(0, self.start, False, advice)])

    def _end_round(self, tuner: Tuner, state: _Memory, situation: Situation) -> Step:
        ends = round_ends(tuner.share, situation.planned_cycles)
        # The first half of the first round is left out: all replicas start from one cold conformation.
        spans = list(map(range, [ends[0] // 2, *ends], ends[: state.round]))
        reader = self._reader(situation)
        rounds = [reader.measure(span.start, span.stop) for span in spans]
        proposal, notes = _consult(tuner, rounds, spans[-1], state)
        ladder, converged = proposal.temperatures, bool(proposal.converged)
        # One good round can be luck, or a lull before the molecule folds, so it takes two to stop early.
        if (converged and state.converged) or state.round >= len(ends):
            advice = str(proposal.advice) if converged else f"{proposal.advice} {_MORE_TIME}".strip()
            notes.append(frozen_note(situation.cycle, ladder, converged, advice))
            return replace(self._step_of(_Memory(ladder.tolist())), notes=notes)
        step = self._step_of(_Memory(ladder.tolist(), state.round + 1, ends[state.round], converged))
        if tuner.restart and rounds[-1]:
            density = DensityOfStates.of([each for each in rounds if each])
            step = replace(step, restarts=boltzmann_restarts(density, ladder, spans[-1].start, situation))
        return replace(step, notes=notes)

    def _end_search_round(self, tuner: Tuner, cycles: int, state: _Memory, situation: Situation) -> Step:
        span = range(max(0, situation.cycle - cycles), situation.cycle)
        last = self._reader(situation).measure(span.start, span.stop)
        proposal, notes = _consult(tuner, [last], span, state)
        state = _Memory(proposal.temperatures.tolist(), state.round + 1, span.stop + cycles)
        return replace(self._step_of(state), notes=notes)

    def _reader(self, situation: Situation) -> RoundReader:
        return RoundReader(situation.history, self._grid, len(situation.replicas), situation.pressure)

    def _step_of(self, state: _Memory) -> Step:
        searching = self._tuner is not None and self._tuner.search_cycles is not None
        phase = "production" if state.stop is None else "search" if searching else f"tuning round {state.round}"
        return Step(np.array(state.temperatures), state.stop, state.stop is None, phase, asdict(state))


def round_ends(share: float, planned_cycles: int) -> list[int]:
    """The cycles at which the rounds end. They double in length, and together take the whole share."""
    budget = int(share * planned_cycles)
    count = min(MOST_ROUNDS, (budget // SHORTEST_ROUND + 1).bit_length() - 1)
    return [budget * (2**number - 1) // (2**count - 1) for number in range(1, count + 1)]


def _consult(tuner: Tuner, rounds: Sequence[Round | None], span: range, state: _Memory) -> tuple[Proposal, list[Json]]:
    """The tuner's proposal, checked and with its ladder as an array, and the note on the last round."""
    ladder, last = np.array(state.temperatures), rounds[-1]
    if last is None:
        return Proposal(ladder, advice="The last round was spent settling, with no swaps to measure."), []
    proposal = tuner.tune([each for each in rounds if each])
    try:
        proposal = _checked(proposal, ladder)
        return proposal, [round_note(state.round, span, last, proposal)]
    except InputError as error:
        raise InputError(
            f"{type(tuner).__name__}.tune gave a bad answer after round {state.round}. {error} "
            "The run is safe: mend the tuner, and resume with it."
        ) from error


def _checked(proposal: object, old: Floats) -> Proposal:
    if not isinstance(proposal, Proposal):
        raise InputError(f"It must return a Proposal, such as Proposal(temperatures), not {type(proposal).__name__}.")
    ladder = checked_ladder(proposal.temperatures)
    if len(ladder) != len(old):
        raise InputError(f"It has {len(ladder)} temperatures, but a run keeps its count, which is {len(old)}.")
    if not math.isclose(ladder[0], old[0], rel_tol=1e-9):
        raise InputError(f"The lowest temperature must stay {old[0]:g} K, but it is {ladder[0]:g} K.")
    ladder[0] = old[0]
    return replace(proposal, temperatures=ladder)
