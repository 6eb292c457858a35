"""Finds clashes and stretched bonds, and relaxes no more of the molecule than it takes to be rid of them."""

from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.model.building.relaxing import STRETCHED, relax
from openmm_ptopt.model.molecule.chemistry import COVALENT_RADII
from openmm_ptopt.model.molecule.geometry import length
from openmm_ptopt.model.molecule.graph import atom_label, neighbours_of
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry
from openmm_ptopt.model.parameters.consistency import stiff_pairs

_CLASH = 0.19  # nm between heavy atoms that are more than two bonds apart
_NEARBY = 0.5  # nm
_MOST_TWIST = 40  # degrees from trans


class Strain(NamedTuple):
    stretched: list[tuple[int, int]]
    clashes: list[tuple[int, int]]


class Closure(NamedTuple):
    positions: Floats
    twist: float  # of the most twisted peptide bond, in degrees, which is where strain shows first
    fault: str | None


def find_strain(topology: app.Topology, system: openmm.System, positions: Floats) -> Strain:
    from scipy.spatial import KDTree  # slow to load, and a plain sequence does without

    stretched = {
        (min(first, second), max(first, second))
        for first, second, ideal in stiff_pairs(system)
        if length(positions[first] - positions[second]) > STRETCHED * ideal > 0
    }
    elements = COVALENT_RADII.keys() - {"H"}
    heavy = np.array([a.index for a in topology.atoms() if a.element and a.element.symbol.upper() in elements], int)
    close = heavy[KDTree(positions[heavy]).query_pairs(_CLASH, output_type="ndarray")]
    neighbours = neighbours_of(topology)
    clashes = [(a, b) for a, b in close.tolist() if {b, *neighbours[b]}.isdisjoint(neighbours[a])]
    return Strain(sorted((a, b) for a, b in stretched if b in neighbours[a]), sorted(clashes))


def relieve(topology: app.Topology, system: openmm.System, positions: Floats, notes: list[str]) -> Floats:
    """The same positions, unless they are strained. The residues nearby move, and all only if that is not enough."""
    strain = find_strain(topology, system, positions)
    if not any(strain):
        return positions
    atoms = list(topology.atoms())
    strained = positions[np.unique(strain.stretched + strain.clashes)]
    nearby = {
        atoms[index].residue for point in strained for index in np.flatnonzero(length(positions - point) < _NEARBY)
    }
    is_far = any(length(positions[first] - positions[second]) > _NEARBY for first, second in strain.stretched)
    for moving in [None] if is_far else [[atom.index for atom in atoms if atom.residue in nearby], None]:
        relaxed = relax(topology, system, positions, moving=moving)
        if not any(left := find_strain(topology, system, relaxed)):
            break

    done = [f"closed the bond between {_pairs(strain.stretched, atoms, positions)}"] if strain.stretched else []
    done += [f"parted {_pairs(strain.clashes, atoms, positions)}"] if strain.clashes else []
    notes.append(
        f"Relaxed the structure with its stereochemistry held, which moved atoms by up to "
        f"{10 * length(relaxed - positions).max():.1f} A: {'; '.join(done)}."
    )
    if any(left):
        notes.append(f"Strain remains between {_pairs(left.stretched + left.clashes, atoms, relaxed)}.")
    return relaxed


def close(topology: app.Topology, system: openmm.System, positions: Floats) -> Closure:
    """Close the rings and bridges of a built coil, and then let go of it."""
    closed = relax(topology, system, relax(topology, system, positions), held=False)
    stereo, strain = Stereochemistry(topology), find_strain(topology, system, closed)
    twists = 180 - np.abs(stereo.omega(closed))
    fault = None
    if len(inverted := np.flatnonzero(stereo.handedness(closed) != stereo.handedness(positions))):
        fault = f"{stereo.centre_labels[inverted[0]]} inverts"
    elif twists.max() > _MOST_TWIST:
        fault = f"the peptide bond {stereo.bond_labels[twists.argmax()]} twists by {twists.max():.0f} degrees"
    elif any(strain):
        fault = f"strain remains between {_pairs(strain.stretched + strain.clashes, [*topology.atoms()], closed)}"
    return Closure(closed, twists.max(), fault)


def _pairs(pairs: list[tuple[int, int]], atoms: list[app.Atom], positions: Floats) -> str:
    described = (
        f"{atom_label(atoms[a])} and {atom_label(atoms[b])} ({10 * length(positions[a] - positions[b]):.1f} A)"
        for a, b in pairs
    )
    return listing(described, 3)
