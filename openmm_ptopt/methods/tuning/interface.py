"""What a tuner is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.flow import Flow
from openmm_ptopt.methods.method import Json
from openmm_ptopt.units import Quantity

DEFAULT_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Round:
    """What was measured on one ladder, pooled over repeats, multiplexed replicas and fragment lengths."""

    temperatures: Floats  # (rung,), in K; the effective ones in a fragment run
    acceptance: Floats  # (gap,): the mean swap probability
    acceptance_error: Floats  # (gap,): its standard error
    flow: Flow
    drop_error: Floats  # (gap,): the standard error of `flow.drops`
    rung: Integers  # (sample, replica), at evenly spaced cycles; a long round is thinned
    energy: Floats  # (sample, replica): the unscaled potential energy at those cycles in kJ/mol, with any pV


@dataclass(frozen=True, eq=False)
class Proposal:
    """A tuner's answer to a round."""

    temperatures: Quantity  # the next ladder: as many as before, strictly increasing, from the same lowest one
    converged: bool = False  # whether the ladder of the last round was already good
    diagnostics: Json = field(default_factory=dict)  # numbers, text, lists and arrays to record with the round
    advice: str = ""  # told to the user if this round is the last


class Tuner(ABC):
    """Chooses the next ladder from the rounds so far. To write your own, subclass this and define `tune`.

    A tuner must keep nothing from one call to the next, and draw no unseeded random numbers: then a resume changes
    nothing.
    """

    share: float = DEFAULT_SHARE  # the most that tuning may take of the length that the run is first given
    needs_energies: bool = False  # energies follow the Boltzmann distribution of their rung only without fragments
    restart: bool = False  # start each round from stored conformations, drawn with their Boltzmann weights
    search_cycles: int | None = None  # rounds of this length for good, with no production; `tune` sees only the last

    def check(self, temperatures: Floats) -> None:  # noqa: B027
        """Raise InputError if this tuner cannot start from the ladder."""

    @abstractmethod
    def tune(self, rounds: Sequence[Round]) -> Proposal:
        """The ladder for the next round, or for production. The last of `rounds` has just ended."""


def proportion(value: object, name: str) -> float:
    """An option that lies between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number above 0 and below 1, such as 0.25 for 25 %, but it is {value!r}.")
    return float(value)
