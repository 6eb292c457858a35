"""What the bonds of an OpenMM Topology tell."""

from openmm import app


def neighbours_of(topology: app.Topology) -> list[list[int]]:
    """For each atom, the atoms that are bonded to it."""
    neighbours: list[list[int]] = [[] for _ in range(topology.getNumAtoms())]
    for first, second in topology.bonds():
        neighbours[first.index].append(second.index)
        neighbours[second.index].append(first.index)
    return neighbours
