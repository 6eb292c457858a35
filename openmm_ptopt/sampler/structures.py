"""The reference and the starts that a user gives, matched to the model."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from openmm.app.internal.unitcell import reducePeriodicBoxVectors

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.barostat import default_box
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_reference
from openmm_ptopt.model.building.conformations import conformation_like
from openmm_ptopt.model.molecule.matching import Reference
from openmm_ptopt.storage.topology import StoredMolecule

Structure: TypeAlias = Any  # a file, a PDB ID, a Model or an mdtraj frame


def matching_reference(reference: Structure | None, model: Model) -> StoredMolecule | None:
    """The reference structure, once it is known to be the model's molecule."""
    if reference is None:
        return None
    molecule = StoredMolecule(*load_reference(reference))
    Reference(model.topology, *molecule)
    return molecule


def listed_starts(starts: Sequence[Structure] | None) -> list[Structure]:
    if starts is None:
        return []
    several = isinstance(starts, list | tuple) or hasattr(starts, "xyz")  # each frame of a trajectory is one
    if several and len(starts) == 0:
        raise InputError("The list of starts is empty. Give at least one structure, or leave it out.")
    return list(starts) if several else [starts]


def conformation_of(start: Structure, model: Model, turning_bonds: Sequence[str] = ()) -> Floats:
    return conformation_like(model.topology, model.positions._value, *load_reference(start), turning_bonds)


def box_of(start: Structure, model: Model) -> Floats:
    """That of a Model or of a frame, which have their solvent with them, or else the model's."""
    if getattr(start, "unitcell_vectors", None) is not None:
        return np.array(reducePeriodicBoxVectors(start.openmm_boxes(0))._value, dtype=float)
    return default_box((start if isinstance(start, Model) else model).system)
