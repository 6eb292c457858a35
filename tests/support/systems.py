"""Small OpenMM models, and short runs of them."""

from functools import cache

import numpy as np
import openmm
from openmm import app

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader

DIPEPTIDE = "ACE-Ala-NME"
LADDER = (280.0, 340.0, 410.0, 500.0)


@cache
def dipeptide():
    """Alanine dipeptide in GBn2. It is shared: change only what `with_force` returns."""
    return pt.Model.from_sequence(DIPEPTIDE)


def with_force(model, force):
    system = openmm.XmlSerializer.clone(model.system)
    system.addForce(force)
    return pt.Model(model.topology, system, model.positions)


def particles_in(potential, count=8):
    """Particles that do not see each other, each in the same external potential."""
    system, topology, well = openmm.System(), app.Topology(), openmm.CustomExternalForce(potential)
    chain = topology.addChain()
    for _ in range(count):
        well.addParticle(system.addParticle(12.0))
        topology.addAtom("X", None, topology.addResidue("OSC", chain))
    system.addForce(well)
    return pt.Model(topology, system, np.zeros((count, 3)))


def start(directory, model=None, *, steps=10, **options):
    """A run on the CPU with cycles of 0.04 ps and a frame in each fifth of them."""
    defaults = {"seed": 7, "platform": "CPU", "workers": 1, "frame_interval": 0.2}
    defaults["dynamics"] = pt.Dynamics(steps_per_cycle=steps)
    return pt.ReplicaExchange(model or dipeptide(), pt.Tempering(LADDER), directory, **defaults | options)


def assert_same_run(first, second):
    """Every sample and every frame, bit for bit."""
    one, other = RunReader(first), RunReader(second)
    assert one.cycles == other.cycles > 0
    np.testing.assert_equal(one.samples().arrays, other.samples().arrays)
    picks = [(frame, slice(None)) for frame in range(len(one.frame_cycles()))]
    np.testing.assert_array_equal(list(one.frames(picks)), list(other.frames(picks)))


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}
