"""The molecules on which devices are timed and checked."""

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
from openmm_ptopt.engine.parameters import Parameters
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.recipe import Recipe, check_ensemble, masses_of
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.model import Model
from openmm_ptopt.model.parameters import restraint_forces

TEMPERATURE = 300.0
_WARMING_STEPS = 100
_RESTRAINT_DEFAULTS = {"guide": 5.0, "angle": 2.5, "window": 0.9}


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

    def propagator(self, device: Device, copies: int, *, steps: int, friction: float, moves: int = 0) -> Propagator:
        """With that many copies, if the forces allow them. The moves are of every kind that the molecule has."""
        isomers = "all" if moves else "none"
        dynamics = replace(self.recipe.dynamics, steps_per_cycle=steps, friction=friction, moves=moves, isomers=isomers)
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
    """Small, but with work for every kernel: three blocks of atoms, CMAP, salt, and both kinds of constraint set."""
    model = _quiet_model("ACRGW")
    positions = model.positions._value
    for first, second in model.topology.bonds():
        if first.residue.name == "CYS" and {first.name, second.name} in ({"N", "CA"}, {"CA", "CB"}):
            length = np.linalg.norm(positions[first.index] - positions[second.index])
            model.system.addConstraint(first.index, second.index, float(length))
    return Specimen.of(model)


@cache
def restrained_pair() -> Specimen:
    """Two short chains, with every kind of move and every form of restraint. Some of those have parameters."""
    model = _quiet_model("AGSA:GA")
    system, defaults = model.system, _RESTRAINT_DEFAULTS
    chains = [[atom.index for atom in chain.atoms()] for chain in model.topology.chains()]
    backbone = [atom.index for atom in next(model.topology.chains()).atoms() if atom.name in ("N", "CA", "C")]
    torsions, ends = [backbone[first : first + 4] for first in range(len(backbone) - 3)], (backbone[0], backbone[-1])
    for force in (
        restraint_forces.cosine_torsion_force(system, torsions, k="guide", target="angle", defaults=defaults),
        restraint_forces.torsion_force(system, torsions[:1], k=10, target=-1, width=0.2),
        restraint_forces.distance_force(system, [ends], k=100, target="window", defaults=defaults),
        restraint_forces.confinement_force(system, chains, k=20, radius=0.1),
    ):
        system.addForce(force)
    specimen = Specimen.of(model)
    return replace(specimen, recipe=replace(specimen.recipe, parameters=Parameters(defaults, varied=list(defaults))))


def _quiet_model(sequence: str) -> Model:
    """All in one solvent, so that one compiled program serves them."""
    notes = logging.getLogger(Model.__module__)
    silent, notes.disabled = notes.disabled, True  # they would be taken for notes on the user's molecule
    try:
        return Model.from_sequence(sequence, forcefield=["amber19/protein.ff19SB.xml"], salt=0.1)
    finally:
        notes.disabled = silent
