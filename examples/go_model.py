"""Build a C-alpha Go model of a structure from stock OpenMM forces, and tune a ladder for it.

    python examples/go_model.py 2GB1.pdb runs/protein-g

Protein G folds and unfolds all at once, so a geometric ladder has a bottleneck at its melting temperature.
"""

import argparse
import logging
from itertools import combinations

import mdtraj
import numpy as np
import openmm
from openmm import app

import openmm_ptopt as pt

EPSILON = 2.1  # kJ/mol for each native contact, at which protein G melts near 325 K
CONTACT_DISTANCE = 0.55  # nm between heavy atoms
BEAD_DIAMETER = 0.4  # nm
BEAD_MASS = 110.0
DYNAMICS = pt.Dynamics(timestep="30 fs", friction="0.1/ps", steps_per_cycle=200)


def go_model(source):
    """One bead for each residue of the first chain. Its lowest energy is at the structure in the file or PDB ID."""
    protein = pt.Model.from_file(source)
    positions = protein.positions.value_in_unit(openmm.unit.nanometer)
    atoms = mdtraj.Trajectory(positions, mdtraj.Topology.from_openmm(protein.topology))
    native = atoms.atom_slice(atoms.topology.select("chainid 0 and name CA"))
    system, beads = openmm.System(), app.Topology()
    chain = beads.addChain()
    for residue in native.topology.residues:
        system.addParticle(BEAD_MASS)
        beads.addAtom("CA", app.element.carbon, beads.addResidue(residue.name, chain, str(residue.resSeq)))
    for force in (*chain_forces(native), pair_force(native, native_contacts(atoms))):
        system.addForce(force)
    return pt.Model(beads, system, native.xyz[0].astype(float), name="Go model")


def native_contacts(atoms):
    """The pairs of beads, at least four apart in the chain, whose residues touch."""
    residues = [atoms.topology.atom(index).residue.index for index in atoms.topology.select("chainid 0 and name CA")]
    pairs = [(i, j) for i, j in combinations(range(len(residues)), 2) if j - i >= 4]
    distances, _ = mdtraj.compute_contacts(atoms, np.take(residues, pairs), scheme="closest-heavy")
    return np.array(pairs)[distances[0] < CONTACT_DISTANCE]


def chain_forces(native):
    """Bonds, angles and torsions, each with its minimum at the native value."""
    pairs, triples, quartets = (
        np.lib.stride_tricks.sliding_window_view(np.arange(native.n_atoms), size).tolist() for size in (2, 3, 4)
    )
    bonds, angles, torsions = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
    for pair, length in zip(pairs, mdtraj.compute_distances(native, pairs)[0].tolist(), strict=True):
        bonds.addBond(*pair, length, 10_000 * EPSILON)
    for triple, angle in zip(triples, mdtraj.compute_angles(native, triples)[0].tolist(), strict=True):
        angles.addAngle(*triple, angle, 40 * EPSILON)
    for quartet, angle in zip(quartets, mdtraj.compute_dihedrals(native, quartets)[0].tolist(), strict=True):
        torsions.addTorsion(*quartet, 1, angle + np.pi, EPSILON)
        torsions.addTorsion(*quartet, 3, 3 * angle + np.pi, EPSILON / 2)
    return bonds, angles, torsions


def pair_force(native, contacts):
    """Native contacts attract, and all other beads repel. As a NonbondedForce, it runs on the plugin's kernel."""
    force = openmm.NonbondedForce()
    depth = 1e-6 * EPSILON  # so shallow a Lennard-Jones well leaves only the wall, EPSILON * (BEAD_DIAMETER / r)^12
    for _ in range(native.n_atoms):
        force.addParticle(0.0, BEAD_DIAMETER * (EPSILON / (4 * depth)) ** (1 / 12), depth)
    for i, j in combinations(range(native.n_atoms), 2):
        if j - i < 4:
            force.addException(i, j, 0.0, 1.0, 0.0)
    for pair, distance in zip(contacts.tolist(), mdtraj.compute_distances(native, contacts)[0].tolist(), strict=True):
        force.addException(*pair, 0.0, distance / 2 ** (1 / 6), EPSILON)
    return force


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("structure", help="a structure file or a PDB ID")
    parser.add_argument("directory", help="for the run")
    parser.add_argument("--time", default="30 ns", help="for each replica (default: %(default)s)")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    logging.getLogger("openmm_ptopt").setLevel(logging.INFO)

    method = pt.Tempering(pt.geometric(250, 450, 8), tuner=pt.Overlap())
    with pt.ReplicaExchange(
        go_model(arguments.structure), method, arguments.directory, dynamics=DYNAMICS, frame_interval="30 ps", seed=1
    ) as exchange:
        exchange.run(arguments.time)


if __name__ == "__main__":
    try:
        main()
    except pt.InputError as error:
        raise SystemExit(str(error)) from None
