"""Another conformation of the model, from a structure that may lack hydrogens, caps or a few residues."""

from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.graph import neighbours_of
from openmm_ptopt.model.molecule.matching import Reference, superpose
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry


def conformation_like(
    topology: Any, positions: Floats, other_topology: Any, other_positions: Floats, turning: Collection[str] = ()
) -> Floats:
    """Positions for all the model's atoms. Those that the other structure lacks keep the model's local geometry.

    `turning` has the labels of the peptide bonds that may be cis in one and trans in the other.
    """
    if _atom_names(topology) == _atom_names(other_topology):
        conformation = np.array(other_positions, dtype=float)
    else:
        matched = Reference(topology, other_topology, other_positions, role="start")
        conformation = _completed(
            topology, positions, dict(zip(matched.atoms.tolist(), matched.positions, strict=True))
        )
    if changes := Stereochemistry(topology).changes(positions, conformation, turning):
        raise InputError(
            f"The start is another isomer than the model: {changes[0]} differs. No ladder crosses that barrier, so "
            "give a start with the model's isomers, or make a run of its own from this one. A peptide bond may "
            "differ if the run turns it (--isomers)."
        )
    return conformation


def _atom_names(topology: Any) -> list[tuple[str, str]]:
    return [(atom.residue.name, atom.name) for atom in topology.atoms()]


def _completed(topology: Any, template: Floats, placed: dict[int, Floats]) -> Floats:
    neighbours = neighbours_of(topology)
    frontier = deque(placed)
    while frontier:
        parent = frontier.popleft()
        if missing := [atom for atom in neighbours[parent] if atom not in placed]:
            # All at once, so that they keep their angles to each other.
            anchors = _anchors(parent, neighbours, placed)
            moved = superpose(template[[*anchors, *missing]], range(len(anchors)), [placed[atom] for atom in anchors])
            placed.update(zip(missing, moved[len(anchors) :] - moved[0] + placed[parent], strict=True))
            frontier.extend(missing)
    if lost := [atom for atom in topology.atoms() if atom.index not in placed]:
        raise InputError(
            f"The start has no place for {lost[0].residue.name} {lost[0].residue.id}, which is bonded to none of its "
            "atoms. Give a Model or an mdtraj frame that has all the atoms of the run."
        )
    return np.array([placed[atom] for atom in range(len(template))])


def _anchors(parent: int, neighbours: list[list[int]], placed: dict[int, Floats]) -> list[int]:
    """The parent, and the nearest placed atoms along its bonds that fix an orientation."""
    anchors = [parent]
    for _ in range(2):
        if len(anchors) < 3:
            shell = (other for atom in anchors for other in neighbours[atom] if other in placed)
            anchors = list(dict.fromkeys([*anchors, *shell]))
    return anchors
