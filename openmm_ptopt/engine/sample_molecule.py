"""A molecule on which devices are timed and checked."""

import logging
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.engine.dynamics import Dynamics, fitted
from openmm_ptopt.engine.forces import ForcePath, choose_path
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe, check_ensemble, masses_of
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.model import Model

TEMPERATURE = 300.0
_WARMING_STEPS = 100


@dataclass(frozen=True, eq=False)
class Specimen:
    recipe: Recipe
    path: ForcePath  # as the CPU found it, so that a device cannot hide a wrong kernel behind OpenMM's forces
    start: Outcomes  # one row

    @classmethod
    def of(cls, model: Model, timestep: float | None = None) -> Self:
        """Relaxed and warmed on the CPU."""
        check_ensemble(model.system)
        dynamics = fitted(Dynamics(timestep=timestep, steps_per_cycle=_WARMING_STEPS), model.system, model.topology)
        positions = np.asarray(model.positions.value_in_unit(openmm.unit.nanometer))
        recipe = Recipe(openmm.XmlSerializer.serialize(model.system), model.topology, positions, dynamics)
        (cpu,) = choose_devices("CPU")
        path = choose_path(recipe, cpu)
        propagator = Propagator(recipe, cpu, path)
        positions, energy = propagator.prepare(positions, minimize=True)
        velocities = thermal_velocities(masses_of(model.system), TEMPERATURE, stream(0, "benchmark"))
        segment = plain_segments(positions, velocities, energy, np.array([TEMPERATURE]), np.array([0]))
        (start,) = propagator.run(segment)
        return cls(recipe, path, start)

    def propagator(self, device: Device, copies: int, *, steps: int, friction: float) -> Propagator:
        """With that many copies, if the forces allow them."""
        dynamics = replace(self.recipe.dynamics, steps_per_cycle=steps, friction=friction)
        copies = copies if self.path.takes_copies else 1
        return Propagator(replace(self.recipe, dynamics=dynamics), device, self.path, copies)


def plain_segments(
    positions: Floats, velocities: Floats, energy: float | Floats, temperatures: Floats, keys: Integers
) -> Segments:
    """Outside any run. They begin from a conformation each, or all from one."""
    rows, shape = np.arange(len(keys)), (len(keys), *positions.shape[-2:])
    start = np.broadcast_to(positions, shape), np.broadcast_to(velocities, shape), np.broadcast_to(energy, len(keys))
    return Segments(rows, 0, np.zeros_like(rows), *start, temperatures, keys)


@cache
def standard_peptide() -> Specimen:
    """Small, but with work for every kernel: three tiles of atoms, CMAP, salt, and both kinds of constraint set."""
    notes = logging.getLogger(Model.__module__)
    silent, notes.disabled = notes.disabled, True  # they would be taken for notes on the user's molecule
    try:
        model = Model.from_sequence("ACRGW", forcefield=["amber19/protein.ff19SB.xml"], salt=0.1)
    finally:
        notes.disabled = silent
    positions = model.positions._value
    for first, second in model.topology.bonds():
        if first.residue.name == "CYS" and {first.name, second.name} in ({"N", "CA"}, {"CA", "CB"}):
            length = np.linalg.norm(positions[first.index] - positions[second.index])
            model.system.addConstraint(first.index, second.index, float(length))
    return Specimen.of(model)
