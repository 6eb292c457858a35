"""Runs whose states set parameters or a pressure, and fresh evaluations to hold them to."""

import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.systems import particles_in

ALLOWED = 5  # standard errors; those from some twenty blocks follow Student's law


def run(directory, model, method, cycles, *, steps=10, timestep=None, friction=1.0, pressure=None, **options):
    """On Reference, which is the quickest platform for a few particles, with a frame in every cycle."""
    dynamics = pt.Dynamics(timestep=timestep, friction=friction, steps_per_cycle=steps, pressure=pressure)
    options = {"seed": 3, "platform": "Reference", "workers": 1, "frame_interval": 1e-6} | options
    with pt.ReplicaExchange(model, method, directory, dynamics=dynamics, **options) as exchange:
        exchange.run(cycles * RunReader(directory).settings.cycle_time)
    return pt.Result(directory)


def run_under_pressure(directory):
    """A few cycles of particles that a spring draws to one point of their box."""
    model = particles_in("k*periodicdistance(x, y, z, 0.1, 0, 0)^2", 3)
    model.system.getForce(0).addGlobalParameter("k", 1)
    method = pt.HamiltonianExchange([{"temperature": 300, "k": k} for k in (1, 2, 3)])
    return run(directory, model, method, 20, steps=50, pressure=20, minimize=False)


def errors_off(estimate, exact):
    return np.max(np.abs(estimate.value - exact) / np.maximum(estimate.error, 1e-9))


def evaluator(system):
    """A function that gives the energy and the forces of positions, in a box and with some parameters."""
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatform("Reference"))

    def evaluate(positions, parameters=None, box=None):
        for name, value in (parameters or {}).items():
            context.setParameter(name, value)
        if box is not None:
            context.setPeriodicBoxVectors(*box)
        context.setPositions(positions)
        state = context.getState(energy=True, forces=True)
        return state.getPotentialEnergy()._value, state.getForces(asNumpy=True)._value

    return evaluate


def assert_refused(directory, words, *arguments, **options):
    with pytest.raises(pt.InputError, match=words):
        run(directory / "run", *arguments, 1, **options)
    assert not list(directory.iterdir())
