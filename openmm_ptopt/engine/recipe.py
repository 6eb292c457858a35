"""All that a worker needs to know of a run. It travels to each worker once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import openmm
from openmm.app import Topology

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.engine.guides import add_guides
from openmm_ptopt.engine.parameters import Parameters
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Scaling


@dataclass(frozen=True, eq=False)
class Recipe:
    system_xml: str  # the text that the run directory holds, so that a resumed run has the very same numbers
    topology: Topology
    positions: Floats  # where the fused forces are compared with the stock ones
    dynamics: Dynamics
    scaling: Scaling | None = None
    # Segments take and return velocities that are in step with the positions. Else they lie half a step behind, and
    # hold half a kick of the force, which a swap then wrongly rescales.
    whole_step_velocities: bool = True
    parameters: Parameters | None = None
    guide_torsions: Sequence[Sequence[int]] = ()
    states: int = 1  # how many, without their variants

    def system(self) -> openmm.System:
        """A new copy of the System with its stock forces, and those of any guides."""
        system = openmm.XmlSerializer.deserialize(self.system_xml)
        for index in reversed(range(system.getNumForces())):
            # The thermostat gives the centre of mass its share of the energy, and the engine undoes the drift.
            # It makes the barostat's moves too.
            if isinstance(system.getForce(index), openmm.CMMotionRemover | openmm.MonteCarloBarostat):
                system.removeForce(index)
        add_guides(system, self.guide_torsions)
        return system


def check_ensemble(system: openmm.System) -> None:
    """Refuse forces that would make the swaps wrong: these assume our own thermostat and a box of fixed shape."""
    names = [type(force).__name__ for force in system.getForces()]
    if names.count("MonteCarloBarostat") > 1:
        raise InputError("The System has more than one MonteCarloBarostat. Keep one.")
    for name in names:
        if "Barostat" in name and name != "MonteCarloBarostat":
            raise InputError(
                f"The System has a {name}, but a replica's box can only change in size, not in shape. Remove that "
                "force, or put a MonteCarloBarostat in its place."
            )
        if "Thermostat" in name:
            raise InputError(
                f"The System has an {name}, but each replica brings its own thermostat. Remove that force."
            )


def masses_of(system: openmm.System) -> Floats:
    return np.array([system.getParticleMass(atom)._value for atom in range(system.getNumParticles())])
