"""Small molecules for the plugin's tests, and what OpenMM's Reference platform makes of them."""

import copy
from functools import cache

import numpy as np
import openmm
from openmm import app, unit
from openmm.app.internal import customgbforces

from openmm_ptopt.model import Model
from openmm_ptopt.model.parameters.dielectric import apply_distance_dielectric
from openmm_ptopt.model.parameters.restraint_forces import (
    confinement_force,
    cosine_torsion_force,
    distance_force,
    torsion_force,
)

CUSTOM_MODELS = ("HCT", "OBC1", "OBC2", "GBn", "GBn2")
SEQUENCE = "MKDFS"  # both charges, a ring with impropers, and sulfur, whose GBn2 radius is negative
PARAMETERS = {"radius": 0.1, "spring": 50.0, "window": 0.6, "angle": 3.0, "guide": 20.0}


def reference_context(system, positions, integrator=None):
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system, integrator or openmm.VerletIntegrator(0.001), platform)
    context.setPositions(positions)
    return context


def plain(quantity):
    return quantity.value_in_unit_system(unit.md_unit_system)


def energy_of(context, **options):
    return plain(context.getState(energy=True, **options).getPotentialEnergy())


def forces_of(context):
    return plain(context.getState(forces=True).getForces(asNumpy=True))


def positions_of(context):
    return plain(context.getState(positions=True).getPositions(asNumpy=True))


def velocities_of(context):
    return plain(context.getState(velocities=True).getVelocities(asNumpy=True))


def relative_error(found, expected):
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def find(system, kind):
    return next(force for force in system.getForces() if isinstance(force, kind))


def keep_only(system, *kinds):
    for index in reversed(range(system.getNumForces())):
        if not isinstance(system.getForce(index), kinds):
            system.removeForce(index)
    return system


def particles(masses, residue_size=1):
    """A System without forces, and a topology to go with it."""
    system, topology = openmm.System(), app.Topology()
    chain = topology.addChain()
    for index, mass in enumerate(masses):
        if index % residue_size == 0:
            residue = topology.addResidue("X", chain)
        topology.addAtom("X", None, residue)
        system.addParticle(mass)
    return system, topology


@cache
def peptide(sequence=SEQUENCE):
    return Model.from_sequence(sequence)


@cache
def _force_field(name):
    return app.ForceField(name)


def make_system(solvent="GBn2", topology=None, constraints=None, **options):
    """A new System for the peptide. The options are those of OpenMM's GB classes."""
    topology = topology or peptide().topology
    field = _force_field("amber19/protein.ff19SB.xml" if solvent == "CMAP" else "amber14/protein.ff14SB.xml")
    system = field.createSystem(topology, constraints=constraints, removeCMMotion=False)
    nonbonded = find(system, openmm.NonbondedForce)
    charges = [plain(nonbonded.getParticleParameters(atom)[0]) for atom in range(system.getNumParticles())]
    if solvent in CUSTOM_MODELS:
        force = getattr(customgbforces, f"GBSA{solvent}Force")(**{"SA": "ACE"} | options)
        force.addParticles(np.column_stack([charges, force.getStandardParameters(topology)]))
        force.finalize()
        system.addForce(force)
    elif solvent == "built-in":
        force = openmm.GBSAOBCForce()
        for charge, row in zip(charges, customgbforces.GBSAOBC2Force.getStandardParameters(topology), strict=True):
            force.addParticle(charge, *row)
        for name, value in options.items():
            getattr(force, f"set{name}")(value)
        system.addForce(force)
    elif solvent == "distance":
        apply_distance_dielectric(system, 2.0)
    return system


def restrained(system):
    """A copy of a peptide's System with restraints of every form, some of them at rest, and the PARAMETERS."""
    system, last = copy.deepcopy(system), system.getNumParticles() - 1
    torsions = [(atom, atom + 7, atom + 15, atom + 24) for atom in range(0, 40, 3)]
    angles, chains = np.linspace(-8, 8, len(torsions)), [range(5), range(5, 40), range(40, last)]
    for force in (
        confinement_force(system, chains, k=900, radius="radius", defaults=PARAMETERS),
        distance_force(system, [(0, last), (3, 30), (9, 50)], k=[300, 500, 40], target=[0.3, 2, 1], width=[0, 0.1, 9]),
        distance_force(system, [(4, 60)], k="spring", target="window", defaults=PARAMETERS),
        torsion_force(system, torsions, k=30, target=angles, width=0.4),
        torsion_force(system, torsions[:1], k="spring", target="angle", defaults=PARAMETERS),
        cosine_torsion_force(system, torsions, k="guide", target=-angles, defaults=PARAMETERS),
    ):
        system.addForce(force)
    return system


def minimize(system, positions, pull=0.0):
    system = copy.deepcopy(system)
    well = openmm.CustomExternalForce(f"{pull}*(x^2+y^2+z^2)")
    for atom in range(system.getNumParticles()):
        well.addParticle(atom)
    system.addForce(well)
    context = reference_context(system, positions - positions.mean(axis=0))
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=300)
    return positions_of(context)


def shake(positions, width, seed=1):
    return positions + np.random.default_rng(seed).normal(0, width, positions.shape)


@cache
def conformations():
    """Extended, compact and clashing positions of the peptide."""
    extended = np.array(plain(peptide().positions))
    compact = minimize(make_system("vacuum"), extended, pull=30)
    clashing = shake(compact, 0.02)
    atoms = {(atom.residue.name, atom.name): atom.index for atom in peptide().topology.atoms()}
    clashing[atoms["LYS", "HZ1"]] = clashing[atoms["MET", "SD"]] + [0.03, 0, 0]  # one atom wholly inside another
    clashing[atoms["SER", "HG"]] = clashing[atoms["PHE", "HZ"]] + [0, 0.04, 0]
    return {
        "extended": shake(minimize(make_system("vacuum"), extended), 0.002),
        "compact": shake(compact, 0.002),
        "clashing": clashing,
    }


@cache
def disulfide():
    """The topology and positions of a cyclic peptide."""
    chain = peptide("CGPGC")
    modeller = app.Modeller(chain.topology, chain.positions)
    modeller.delete([atom for atom in modeller.topology.atoms() if atom.name == "HG"])
    modeller.topology.addBond(*(atom for atom in modeller.topology.atoms() if atom.name == "SG"))
    positions = minimize(make_system("vacuum", modeller.topology), np.array(plain(modeller.positions)))
    return modeller.topology, shake(positions, 0.002)


def uneven_scales(copies=1):
    return np.random.default_rng(2).uniform(0.3, 1.2, (copies, peptide().topology.getNumResidues()))
