"""Copies of a molecule that make Monte Carlo trials and take no step, and chains of beads with exact answers."""

import numpy as np
import openmm

from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
from openmm_ptopt.engine.moves.move import KINDS, STAGES
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from support.plugin_systems import particles

BOND = 0.15
INSTANT = 1e-15  # ps: a step size at which the half kick that ends a segment does nothing


class Trials:
    """`trials` is a number for all copies, or one for each."""

    def __init__(self, system, topology, moves, trials, copies, platform="CPU", properties=None):
        fused, self.force = fuse(system, topology, copies)
        self.copies, integrator = copies, ReplicaLangevinIntegrator(300, 1, INSTANT, copies)
        properties = properties or ({"Threads": "1"} if platform == "CPU" else {})
        self.context = openmm.Context(fused, integrator, openmm.Platform.getPlatform(platform), properties)
        self.runner = binding.SegmentRunner(self.context, self.force, False, True)
        self.runner.setMoves(for_plugin(moves))
        self.numbers = np.broadcast_to(trials, copies).tolist()

    def run(self, positions, temperatures, keys=None, scales=(), velocities=0.0):
        """The positions and the velocities afterwards, as (2, copies, atoms, 3)."""
        both = np.empty((2, self.copies, *np.shape(positions)[-2:]))
        both[0], both[1] = positions, velocities
        keys = range(self.copies) if keys is None else keys
        temperatures = np.broadcast_to(temperatures, self.copies).tolist()
        self.runner.run(both, temperatures, keys, np.ravel(scales), INSTANT, 0, self.numbers)
        return both

    @property
    def counts(self):
        return np.reshape(self.runner.getMoveCounts(), (self.copies, len(KINDS), len(STAGES)))


def beads(names, bonds=None, residue_size=1):
    """A System without forces and its topology, by default a chain."""
    system, topology = particles([12.0] * len(names), residue_size)
    atoms = list(topology.atoms())
    for atom, name in zip(atoms, names, strict=True):
        atom.name = name
    for first, second in [(i, i + 1) for i in range(len(names) - 1)] if bonds is None else bonds:
        topology.addBond(atoms[first], atoms[second])
    return system, topology


def zigzag(torsions, angle=np.pi * 110 / 180):
    """A chain with these torsions, each a number or an array, as (..., atoms, 3)."""
    torsions = np.broadcast_arrays(*torsions)
    start = BOND * np.array([[np.cos(angle), np.sin(angle), 0], [0, 0, 0], [1, 0, 0]])
    chain = [np.broadcast_to(each, (*torsions[0].shape, 3)) for each in start]
    for torsion in torsions:
        along = (chain[-1] - chain[-2]) / BOND
        normal = np.cross(chain[-2] - chain[-3], along) / (BOND * np.sin(angle))
        across = np.cos(torsion)[..., None] * np.cross(normal, along) + np.sin(torsion)[..., None] * normal
        chain.append(chain[-1] + BOND * (np.sin(angle) * across - np.cos(angle) * along))
    return np.stack(chain, axis=-2)


def small_trials(copies, trials, platform, properties):
    """A few beads with one move of each kind, and with clashes and bends. Returns their Trials and positions."""
    bonds = [(bead, bead + 1) for bead in range(7)] + [(8, 9)]
    system, topology = beads(["X", "N", "CA", "C", "N", "CA", "X", "X", "X", "X"], bonds, residue_size=4)
    pairs, bends = openmm.NonbondedForce(), openmm.HarmonicAngleForce()
    for _ in range(10):
        pairs.addParticle(0.1, 0.3, 0.5)
    pairs.createExceptionsFromBonds(bonds, 1, 1)
    bends.addAngle(1, 2, 3, 1.9, 20.0)
    system.addForce(pairs)
    system.addForce(bends)
    moves = {move.kind: move for move in find_moves(topology, system, "all")}
    positions = zigzag([2.0] * 7)
    positions[8:] += positions[8] - positions[6]  # no move leaves a hopeless clash
    return Trials(system, topology, list(moves.values()), trials, copies, platform, properties), positions
