"""How fast one device steps a molecule: on OpenMM's own forces and integrator, and on the plugin's with many copies."""

import time
from typing import NamedTuple

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import choose_path, fused_system, make_context
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.sample_molecule import TEMPERATURE, Specimen
from openmm_ptopt.engine.segment import Outcomes
from openmm_ptopt.errors import RunError


class Timing(NamedTuple):
    """What outlasts a Stepper, since a GPU in exclusive compute mode allows only one Context at a time."""

    ns_per_day: float  # of all copies together
    starting_forces: Floats  # of each copy

    def force_error(self, other: "Timing") -> float:
        """How far the worst copy's starting forces are from the other's, relative to their size."""
        expected = other.starting_forces[0]
        return float(np.linalg.norm(self.starting_forces - expected, axis=(1, 2)).max() / np.linalg.norm(expected))


class Stepper:
    """A Context whose copies all begin at `start`. Its kernels are compiled by the time it is made."""

    def __init__(self, system: openmm.System, integrator: openmm.Integrator, device: Device, start: Outcomes) -> None:
        self.copies = system.getNumParticles() // len(start.positions)
        self._integrator = integrator
        self._context = make_context(system, integrator, device)
        self._context.setPositions(np.tile(start.positions, (self.copies, 1)))
        self._context.setVelocities(np.tile(start.velocities, (self.copies, 1)))
        forces = self._context.getState(forces=True).getForces(asNumpy=True)._value
        self._starting_forces = forces.reshape(self.copies, -1, 3)
        self.step(1)

    def step(self, steps: int) -> None:
        """Returns when the device has finished."""
        self._integrator.step(steps)
        if not np.isfinite(self._context.getState(positions=True).getPositions(asNumpy=True)._value).all():
            raise RunError("The molecule blew up while it was being timed. Try a shorter --timestep.")

    def timing(self, seconds: float) -> Timing:
        """From one stretch of steps that lasts about this long."""
        steps = 1
        while (elapsed := self._time(steps)) < 0.7 * seconds:
            steps = int(steps * min(seconds / elapsed, 10)) + 1
        speed = self.copies * steps * self._integrator.getStepSize()._value / 1000 * 86400 / elapsed
        return Timing(speed, self._starting_forces)

    def _time(self, steps: int) -> float:
        start = time.perf_counter()
        self.step(steps)
        return time.perf_counter() - start


class Bench:
    """A device, and a molecule from which both kinds of Stepper start."""

    def __init__(self, specimen: Specimen, device: Device) -> None:
        self.device, self.dynamics = device, specimen.recipe.dynamics
        self.path = choose_path(specimen.recipe, device)
        self._recipe, self._start = specimen.recipe, specimen.start

    def stock(self) -> Stepper:
        integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, self.dynamics.friction, self.dynamics.timestep)
        return Stepper(self._recipe.system(), integrator, self.device, self._start)

    def plugin(self, copies: int) -> Stepper:
        integrator = ReplicaLangevinIntegrator(TEMPERATURE, self.dynamics.friction, self.dynamics.timestep, copies)
        return Stepper(fused_system(self._recipe, copies)[0], integrator, self.device, self._start)
