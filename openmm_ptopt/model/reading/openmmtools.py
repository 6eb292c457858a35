"""The parts of a Model from the objects of openmmtools, which is not imported."""

import copy
from typing import Any

import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.reading.prebuilt import Parts


def convert(state: Any, sampler_state: Any, topology: app.Topology | None) -> tuple[Parts, str]:
    """The parts and a name. The System is a copy, so the user's objects stay as they are."""
    notes = []
    if isinstance(state, list | tuple) and state:  # HamiltonianExchange takes what the others differ in
        state = state[0]
    if hasattr(state, "get_system") and hasattr(sampler_state, "positions"):
        # Its System carries an AndersenThermostat, which would hold every replica at one temperature.
        system, positions, name = state.get_system(remove_thermostat=True), sampler_state.positions, "molecule"
        notes.append("Removed the state's thermostat.")
        if sampler_state.box_vectors is not None:
            system.setDefaultPeriodicBoxVectors(*sampler_state.box_vectors)
    elif sampler_state is None and hasattr(state, "system") and hasattr(state, "positions"):
        system, positions, name = copy.deepcopy(state.system), state.positions, type(state).__name__
        if topology is None and state.topology is not None and state.topology.getNumAtoms():
            topology = state.topology
    else:
        raise InputError("from_openmmtools takes a ThermodynamicState and a SamplerState, or a test system alone.")
    if topology is None:
        topology = _anonymous_topology(system)
        notes.append("Made up a topology of nameless atoms. Give the real one for fragments and structural analysis.")
    if system.usesPeriodicBoundaryConditions() and isinstance(topology, app.Topology):
        topology = copy.copy(topology)
        topology.setPeriodicBoxVectors(system.getDefaultPeriodicBoxVectors())
    return Parts(topology, system, positions, notes), name


def _anonymous_topology(system: openmm.System) -> app.Topology:
    topology = app.Topology()
    residue = topology.addResidue("UNK", topology.addChain("A"))
    for _ in range(system.getNumParticles()):
        topology.addAtom("X", None, residue)
    return topology
