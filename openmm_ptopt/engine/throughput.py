"""How fast one device steps a molecule: on OpenMM's own forces and integrator, and on the plugin's with many copies."""

import time

import numpy as np
import openmm

from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.engine.dynamics import Dynamics, fitted
from openmm_ptopt.engine.forces import choose_path, fused_system, make_context
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe, check_ensemble, masses_of
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.errors import RunError
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.model import Model

_TEMPERATURE = 300.0
_WARMING_STEPS = 100


class Stepper:
    """A Context whose copies all begin at `start`. Its kernels are compiled by the time it is made."""

    def __init__(self, system: openmm.System, integrator: openmm.Integrator, device: Device, start: Outcome) -> None:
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

    def ns_per_day(self, seconds: float) -> float:
        """Of all copies together, from one stretch of steps that lasts about this long."""
        steps = 1
        while (elapsed := self._time(steps)) < 0.7 * seconds:
            steps = int(steps * min(seconds / elapsed, 10)) + 1
        return self.copies * steps * self._integrator.getStepSize()._value / 1000 * 86400 / elapsed

    def force_error(self, other: "Stepper") -> float:
        """How far the worst copy's starting forces are from the other's, relative to their size."""
        expected = other._starting_forces[0]
        return float(np.linalg.norm(self._starting_forces - expected, axis=(1, 2)).max() / np.linalg.norm(expected))

    def _time(self, steps: int) -> float:
        start = time.perf_counter()
        self.step(steps)
        return time.perf_counter() - start


class Bench:
    """A device, and a molecule, relaxed and warmed on the CPU, from which both kinds of Stepper start."""

    def __init__(self, model: Model, device: Device, timestep: float | None = None) -> None:
        check_ensemble(model.system)
        self.device = device
        self.dynamics = fitted(
            Dynamics(timestep=timestep, steps_per_cycle=_WARMING_STEPS), model.system, model.topology
        )
        positions = np.asarray(model.positions.value_in_unit(openmm.unit.nanometer))
        self._recipe = Recipe(openmm.XmlSerializer.serialize(model.system), model.topology, positions, self.dynamics)
        self.path = choose_path(self._recipe, device)
        propagator = Propagator(self._recipe, choose_devices("CPU")[0], self.path)
        positions, energy = propagator.prepare(positions, minimize=True)
        velocities = thermal_velocities(masses_of(model.system), _TEMPERATURE, stream(0, "benchmark"))
        (self._start,) = propagator.run([Segment(0, 0, 0, positions, velocities, energy, _TEMPERATURE, None, 0)])

    def stock(self) -> Stepper:
        integrator = openmm.LangevinMiddleIntegrator(_TEMPERATURE, self.dynamics.friction, self.dynamics.timestep)
        return Stepper(self._recipe.system(), integrator, self.device, self._start)

    def plugin(self, copies: int) -> Stepper:
        integrator = ReplicaLangevinIntegrator(_TEMPERATURE, self.dynamics.friction, self.dynamics.timestep, copies)
        return Stepper(fused_system(self._recipe, copies)[0], integrator, self.device, self._start)
