"""All that a run is between two cycles, apart from its settings and its record."""

from collections.abc import Sequence
from dataclasses import dataclass

from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Conformation, Replicas
from openmm_ptopt.methods.tally import Tally


@dataclass(frozen=True)
class Assessment:
    """What analysis made of a run's first so many cycles."""

    cycle: int
    error: float | None  # the largest among the populations at the lowest temperature; None if there is none yet
    converged: bool
    longer: float  # how many times as long the verdict wants the run; 0 if going on would not change it
    obstacle: str = ""  # a failed check that going on cannot mend
    hopeless: bool = False  # and which makes going on a waste


@dataclass(frozen=True, eq=False)
class Snapshot:
    cycle: int  # how many are complete
    replicas: Replicas
    tally: Tally
    stage: Stage | None = None  # None until the run is first given a length
    lowest: Sequence[Conformation] = ()  # the lowest energy of each repeat
    planned_cycles: int = 0  # the length that the run was first given
    target_cycles: int = 0  # the length that it was last given; with a target error it is a cap, or 0 for none
    target_error: float | None = None
    assessment: Assessment | None = None  # the latest
    wall_seconds: float = 0.0

    @property
    def overall_lowest(self) -> Conformation | None:
        return min(self.lowest, key=lambda each: each.energy, default=None)
