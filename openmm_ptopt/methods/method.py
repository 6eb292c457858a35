"""What a method is: something that plans a run, stage by stage.

A method keeps no state of its own. All that it must remember goes into the stage, which is part of the checkpoint,
or is read back from the run's history. So a resume, wherever it falls, changes nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, TypeAlias

from openmm_ptopt.arrays import Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.replica import Conformation, Replicas, Restart
from openmm_ptopt.methods.samples import History
from openmm_ptopt.methods.states import Labels, States

Json: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Residue:
    """A residue as the user's file names it."""

    chain: int
    chain_id: str
    id: str  # with its insertion code
    name: str
    solvent: bool = False  # a water or an ion


@dataclass(frozen=True)
class Scaling:
    """What a method that scales fragments asks of the force field."""

    terms: str = "all"
    unscaled: tuple[str, ...] = ()  # names or classes of forces that stay as they are

    @classmethod
    def checked(cls, terms: str, unscaled: object) -> Self:
        if terms not in ("all", "soft"):
            raise InputError(f"terms must be 'all' or 'soft', but it is {terms!r}.")
        names: Sequence[Any] = unscaled if isinstance(unscaled, list | tuple) else [unscaled]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"unscaled takes the names of forces, such as ['CustomExternalForce'], not {unscaled!r}.")
        return cls(terms, tuple(names))

    def spares(self, forces: Sequence[tuple[str, str]]) -> list[bool]:
        """For each force of a System, given as its name and its class, whether it is to stay unscaled."""
        for name in set(self.unscaled).difference(*forces):
            present = ", ".join(name for name, _ in forces)
            raise InputError(f"unscaled names {name!r}, but the System has no such force. Choose from: {present}.")
        return [not set(force).isdisjoint(self.unscaled) for force in forces]


@dataclass(frozen=True, eq=False)
class Stage:
    """Consecutive cycles in which nothing changes but the replicas."""

    stop: int | None  # the first cycle of the next stage; None if this one lasts for good
    states: States
    production: bool
    swapping: bool = True
    phase: str = "production"  # for people: "tuning round 3", "settling"
    memory: Json = field(default_factory=dict)  # the method's own
    labels: Labels | None = None

    @property
    def variants(self) -> States:
        """What replicas run in. Without labels, those are the states."""
        return self.states if self.labels is None else self.labels.variants

    def variant_of(self, replicas: Replicas, chosen: Integers | slice = slice(None)) -> Integers:
        return replicas.label[chosen] * len(self.states.baths) + replicas.state[chosen]


@dataclass(frozen=True, eq=False)
class Plan:
    """The next stage, and what happens as it begins."""

    stage: Stage
    notes: Sequence[Json] = ()  # kept in the run directory; each has a "kind" and a "cycle"
    restarts: Mapping[int, Restart] = field(default_factory=dict)  # for these replicas
    labels: Integers | None = None  # one for each replica, if their old ones have lost their meaning


@dataclass(frozen=True, eq=False)
class Situation:
    """What a method may know when a stage ends."""

    cycle: int  # the first cycle of the stage to plan
    stage: Stage | None  # the one that has just ended; None at the start
    seed: int
    planned_cycles: int  # the length that the run was first given, which extending it does not change
    cycle_time: float  # ps
    residues: Sequence[Residue]
    replicas: Replicas
    lowest: Sequence[Conformation]  # for each repeat; empty at the start
    history: History

    @property
    def pressure(self) -> float | None:
        """That of the stage that has just ended, in its first state."""
        pressures = self.stage.states.pressures if self.stage else None
        return None if pressures is None else float(pressures[0])


class Method(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def scaling(self) -> Scaling | None:
        """None for a method that scales no fragment."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters of the System that the states set."""

    @property
    def labelled(self) -> bool:
        """Whether any stage has labels."""

    def check(self, residues: Sequence[Residue]) -> None:
        """Raise InputError if the method does not fit the molecule."""

    def plan(self, situation: Situation) -> Plan: ...

    def describe(self) -> Json:
        """The method's "name" and settings, from which `catalog.restore_method` makes it again."""
