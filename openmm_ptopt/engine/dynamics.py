"""How the replicas move between swaps."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from openmm_ptopt.engine.moves.options import checked_moves
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, bar, per_picosecond, picoseconds, whole_number

if TYPE_CHECKING:
    from openmm import System
    from openmm.app import Topology

MAX_STEPS_PER_CYCLE = 10**8


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Langevin dynamics. Times are in ps unless they carry a unit.

    The default `timestep` follows from the System: 4 fs with constrained, repartitioned hydrogens, 2 fs with
    constrained ones, else 1 fs. Swaps are tried every `steps_per_cycle` steps. A `pressure`, in bar unless it
    carries a unit, needs a periodic System. By default it is that of the System's own barostat, if there is one.

    Each cycle begins with `moves` Monte Carlo trials for each replica: a number, "auto" or "none". `isomers` names the
    peptide bonds that they may turn between cis and trans: "none", "proline" or "all". The default for `moves` is
    "none", but "auto" with isomers, and in a guided run on the CPU. "auto" gives most trials to the hot states.
    """

    timestep: Quantity = None
    friction: Quantity = 1.0
    steps_per_cycle: int = 250
    pressure: Quantity = None
    moves: int | str | None = None
    isomers: str = "none"

    def __post_init__(self) -> None:
        object.__setattr__(self, "moves", checked_moves(self.moves, self.isomers))
        if self.timestep is not None:
            object.__setattr__(self, "timestep", picoseconds.positive(self.timestep, "timestep"))
        if self.pressure is not None:
            object.__setattr__(self, "pressure", bar.positive(self.pressure, "pressure"))
        object.__setattr__(self, "friction", per_picosecond.positive(self.friction, "friction"))
        object.__setattr__(self, "steps_per_cycle", whole_number(self.steps_per_cycle, "steps_per_cycle"))
        if self.steps_per_cycle > MAX_STEPS_PER_CYCLE:
            raise InputError(f"steps_per_cycle is over the limit of {MAX_STEPS_PER_CYCLE:,}. A few hundred are usual.")


def cycle_time(dynamics: Dynamics) -> float:
    return float(dynamics.timestep * dynamics.steps_per_cycle)


def fitted(dynamics: Dynamics, system: "System", topology: "Topology") -> Dynamics:
    """The dynamics with a timestep that suits the System: the default, or the user's if it is not too long."""
    limit = _TimestepLimit.of(system, topology)
    if dynamics.timestep is None:
        return replace(dynamics, timestep=limit.default)
    if dynamics.timestep > limit.longest * (1 + 1e-9):
        raise InputError(
            f"A timestep of {1000 * dynamics.timestep:g} fs is too long: {limit.reason}, which allows "
            f"{1000 * limit.longest:g} fs at most. Give a shorter one, such as '{1000 * limit.default:g} fs' "
            "(a plain number is in ps)."
        )
    return dynamics


def with_timestep(dynamics: Dynamics, timestep: Quantity) -> Dynamics:
    """Dynamics whose steps are no longer than `timestep` and whose cycles last as long as before."""
    steps = math.ceil(cycle_time(dynamics) / picoseconds.positive(timestep, "timestep") - 1e-9)
    return replace(dynamics, timestep=cycle_time(dynamics) / max(steps, 1), steps_per_cycle=max(steps, 1))


@dataclass(frozen=True)
class _TimestepLimit:
    default: float
    longest: float
    reason: str

    @classmethod
    def of(cls, system: "System", topology: "Topology") -> Self:
        """The fastest motions are those of bonded hydrogens, so they set the limit."""
        hydrogens = {atom.index for atom in topology.atoms() if atom.element and atom.element.atomic_number == 1}
        bonds = [{a.index, b.index} for a, b in topology.bonds() if {a.index, b.index} & hydrogens]
        if not bonds:
            return cls(0.002, math.inf, "")
        constrained = {frozenset(system.getConstraintParameters(i)[:2]) for i in range(system.getNumConstraints())}
        if not all(bond in constrained for bond in bonds):
            return cls(0.001, 0.002, "the bonds to hydrogen are not constrained")
        # Rigid water, whose hydrogens are constrained to each other, is never repartitioned and need not be.
        rigid = {atom for pair in constrained if pair <= hydrogens for atom in pair}
        masses = [system.getParticleMass(atom)._value for atom in hydrogens - rigid]
        if min(masses, default=1.0) < 1.45:
            return cls(0.002, 0.003, "the hydrogens are constrained but have their natural mass")
        return cls(0.004, 0.005, "the hydrogens are constrained and repartitioned")
