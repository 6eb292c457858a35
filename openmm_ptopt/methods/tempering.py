"""Temperature replica exchange."""

from collections.abc import Sequence

from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.ladders import checked_ladder
from openmm_ptopt.methods.method import Json, Plan, Residue, Situation, Stage
from openmm_ptopt.methods.states import States
from openmm_ptopt.units import Quantity


class Tempering:
    """Replicas of the whole molecule on a ladder of temperatures."""

    scaling = None

    def __init__(self, temperatures: Quantity, tuner: None = None) -> None:
        self.temperatures = checked_ladder(temperatures)
        self.grid = Grid(len(self.temperatures))

    def check(self, residues: Sequence[Residue]) -> None:
        """Any molecule will do."""

    def plan(self, situation: Situation) -> Plan:
        return Plan(Stage(None, States.plain(self.temperatures), production=True))

    def describe(self) -> Json:
        return {"name": "Tempering", "temperatures": self.temperatures.tolist()}
