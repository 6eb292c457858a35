"""Segments take and return velocities that are in step with the positions."""

from dataclasses import replace
from functools import partial

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_ptopt as pt
from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.plugin_systems import (
    conformations,
    forces_of,
    make_system,
    peptide,
    plain,
    positions_of,
    reference_context,
    relative_error,
    uneven_scales,
    velocities_of,
)
from support.statistics import by_state, deviation
from support.systems import particles_in

ALLOWED = 4.5  # standard errors
TIMESTEP = 0.002


def add_half_kick(context, sign):
    """By OpenMM's own methods."""
    system = context.getSystem()
    masses = np.array([[plain(system.getParticleMass(atom))] for atom in range(system.getNumParticles())])
    context.setVelocities(velocities_of(context) + sign * TIMESTEP / 2 * forces_of(context) / masses)
    context.applyVelocityConstraints(1e-9)


@pytest.mark.parametrize(
    ("constraints", "copies", "forces"),
    [(app.HBonds, 2, "fused"), (app.AllBonds, 1, "both"), (app.HBonds, 1, "stock")],
    ids=str,
)
def test_a_segment_is_plain_steps_between_two_half_kicks(target, constraints, copies, forces):
    system = make_system("vacuum", constraints=constraints)
    if forces == "both":
        well = openmm.CustomExternalForce("500*x^2")
        well.addParticle(3)
        system.addForce(well)
    system, force = (system, None) if forces == "stock" else fuse(system, peptide().topology, copies)
    scales = uneven_scales(copies) if force else np.empty(0)
    temperatures, keys = [300.0, 500.0][:copies], [5, 6][:copies]
    ours, theirs = (ReplicaLangevinIntegrator(300, 5, TIMESTEP, copies) for _ in range(2))
    for integrator in (ours, theirs):
        integrator.setConstraintTolerance(target.tolerance / 100)

    expected = reference_context(system, np.vstack([conformations()["compact"]] * copies), theirs)
    expected.applyConstraints(1e-9)
    expected.setVelocitiesToTemperature(300, 1)
    both = np.array([positions_of(expected), velocities_of(expected)])
    if force:
        force.setResidueScales(expected, scales)
    theirs.setTemperatures(temperatures)
    theirs.setRandomKeys(keys)
    add_half_kick(expected, -1)
    theirs.step(4)
    half_step = expected.getState(energy=True)
    add_half_kick(expected, +1)

    context = target.context(system, both[0], ours)
    runner = binding.SegmentRunner(context, force, False, True)
    totals, residues, kinetic = runner.run(both, temperatures, keys, scales.ravel(), TIMESTEP, 4)
    assert relative_error(both[0], positions_of(expected)) < target.tolerance
    assert relative_error(both[1], velocities_of(expected)) < 10 * target.tolerance
    assert sum(kinetic) == pytest.approx(plain(half_step.getKineticEnergy()), rel=10 * target.tolerance)
    scaled = sum(totals) + (scales.ravel() - 1) @ residues
    assert scaled == pytest.approx(plain(half_step.getPotentialEnergy()), abs=1000 * target.tolerance)


def oscillator_deviations(directory):
    """Three degrees of freedom with omega dt = 1 have 3/2 kT of potential energy, and as much of kinetic.

    So few of them swap often across a wide gap. The friction is low, so that the thermostat cannot hide an error.
    """
    ladder, model = np.array([300.0, 600.0]), particles_in("600*(x^2+y^2+z^2)", count=1)
    options = {"seed": 7, "platform": "Reference", "workers": 1, "frame_interval": 1000}
    dynamics = pt.Dynamics(timestep=0.1, friction=0.1, steps_per_cycle=5)
    with pt.ReplicaExchange(model, pt.Tempering(ladder), directory, dynamics=dynamics, **options) as exchange:
        exchange.run(4500 * 0.5)
    samples = RunReader(directory).samples(start=100)
    potential, kinetic = (
        by_state(energy, samples.state, 2)[..., 0] / (BOLTZMANN * ladder)
        for energy in (samples.potential_energy, samples.kinetic_energy)
    )
    return deviation(potential, 1.5), deviation(kinetic, 1.5)


@pytest.mark.slow
def test_stiff_oscillators_that_swap_often_have_their_exact_energies(tmp_path):
    assert max(oscillator_deviations(tmp_path)) < ALLOWED


@pytest.mark.slow
def test_they_expose_swaps_of_half_step_velocities(tmp_path, monkeypatch):
    set_up, switched_off = Propagator.__init__, partial(replace, whole_step_velocities=False)
    monkeypatch.setattr(Propagator, "__init__", lambda self, recipe, *rest: set_up(self, switched_off(recipe), *rest))
    assert max(oscillator_deviations(tmp_path)) > ALLOWED
