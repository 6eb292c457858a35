"""Adds the user's restraints to a System, and moves a start that is far from them to where it meets them."""

import copy

import openmm
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.model.building.relaxing import relax
from openmm_ptopt.model.molecule.graph import molecules_of
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.parameters.confinement import confine
from openmm_ptopt.model.parameters.restraints import parse_restraint, restraint_forces

_HARMLESS = 25.0  # kJ/mol; plain minimisation sheds this much without turning a peptide bond


def restrain(
    topology: app.Topology, system: openmm.System, positions: Floats, options: Preparation, notes: list[str]
) -> Floats:
    """Returns the positions to start from."""
    restraints = [parse_restraint(text, topology) for text in options.restraints]
    forces = restraint_forces(system, restraints)
    notes += [f"Restrained {listing(map(repr, options.restraints), 10)}."] if restraints else []
    if options.confine is not None:
        forces.append(confine(topology, system, options.confine, notes))
    elif not system.usesPeriodicBoundaryConditions():
        _note_free_chains(topology, [restraint.atoms for restraint in restraints], notes)
    for force in forces:
        system.addForce(force)
    if forces and _energy(system, forces, positions) > _HARMLESS:
        turning = [frozenset(restraint.atoms[1:3]) for restraint in restraints if len(restraint.atoms) == 4]
        positions = relax(topology, system, positions, turning=turning)
        notes.append("Moved the start to meet the restraints, with its stereochemistry held where they leave it free.")
        if (left := _energy(system, forces, positions)) > _HARMLESS:
            notes.append(f"Strain remains in the restraints: {left:.0f} kJ/mol. Can they all be met?")
    return positions


def _note_free_chains(topology: app.Topology, restrained: list[tuple[int, ...]], notes: list[str]) -> None:
    molecules = [set(atoms) for atoms in molecules_of(topology) if len(atoms) > 1]  # an ion is no chain
    is_tethered = any(not any(molecule.issuperset(atoms) for molecule in molecules) for atoms in restrained)
    if len(molecules) > 1 and not is_tethered:
        notes.append(
            f"There are {len(molecules)} separate molecules. Nothing but their own forces holds them together, unless "
            f"{option('confine')} is given."
        )


def _energy(system: openmm.System, forces: list[openmm.Force], positions: Floats) -> float:
    """Of these forces alone."""
    alone = openmm.System()
    alone.setDefaultPeriodicBoxVectors(*system.getDefaultPeriodicBoxVectors())
    for atom in range(system.getNumParticles()):
        alone.addParticle(system.getParticleMass(atom))
    for force in forces:
        alone.addForce(copy.copy(force))
    context = openmm.Context(alone, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    return context.getState(energy=True).getPotentialEnergy()._value
