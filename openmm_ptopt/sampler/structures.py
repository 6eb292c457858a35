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
_ROUNDING = 2e-3  # nm, as of a box that was stored in a PDB file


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


def boxes_of(starts: Sequence[Structure], model: Model, *, constant_pressure: bool) -> Floats | None:
    """At constant pressure each start keeps its own. At constant volume there is only the model's."""
    boxes = np.array([_box_of(start, model) for start in starts or [model]])
    if constant_pressure:
        return boxes
    if model.system.usesPeriodicBoundaryConditions() and not np.allclose(
        boxes, default_box(model.system), atol=_ROUNDING
    ):
        raise InputError(
            "A start has another box than the model, but the run is at constant volume. Give starts from the model's "
            "box, or a pressure."
        )
    return None


def _box_of(start: Structure, model: Model) -> Floats:
    """That of a Model or of a frame, which have their solvent with them. Of a file, only the solute is read."""
    if getattr(start, "unitcell_vectors", None) is not None:
        return np.array(reducePeriodicBoxVectors(start.openmm_boxes(0))._value, dtype=float)
    return default_box((start if isinstance(start, Model) else model).system)
