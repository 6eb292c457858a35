"""The torsions that guides pull on, and the forces with which they do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.fusing import NotFusable, fuse
from openmm_ptopt.engine.moves.skeleton import Skeleton
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.guides.ladder import parameter_names
from openmm_ptopt.model.molecule.geometry import dihedral
from openmm_ptopt.model.parameters.restraint_forces import cosine_torsion_force

_BACKBONE = {"N", "CA", "C"}


class GuideTorsions(NamedTuple):
    atoms: tuple[tuple[int, ...], ...] = ()
    of_folds: int = 0  # how many of them, from the first, tell folds apart

    def angles(self, positions: Floats) -> Floats:
        """In radians, from (..., atom, 3) to (..., torsion)."""
        corners = np.asarray(positions, dtype=float)[..., np.transpose(self.atoms), :]
        return np.radians(dihedral(*np.moveaxis(corners, -3, 0)))


def guide_torsions(topology: app.Topology, system: openmm.System) -> GuideTorsions:
    """Each phi and psi, and then each chi1. A molecule with no backbone has one for every single bond."""
    try:
        fuse(system, topology)
    except NotFusable as reason:
        raise InputError(f"Guides are part of the plugin's force. {reason} Run it without guides.") from None
    skeleton = Skeleton(topology, system)
    names = {row: {skeleton.atoms[atom].name for atom in row[1:3]} for row in _torsions(skeleton)}
    backbone = [row for row, axis in names.items() if len(axis & _BACKBONE) == 2 and "CA" in axis] or list(names)
    if not backbone:
        raise InputError("This molecule has no torsion that a guide could pull on. Run it without guides.")
    return GuideTorsions(
        (*backbone, *(row for row in names if "CA" in names[row] and row not in backbone)), len(backbone)
    )


def add_guides(system: openmm.System, torsions: Sequence[Sequence[int]]) -> None:
    """They have no strength until a state gives them one."""
    names = parameter_names(len(torsions))
    for atoms, k, target in zip(torsions, names[: len(torsions)], names[len(torsions) :], strict=True):
        system.addForce(cosine_torsion_force(system, [atoms], k=k, target=target, defaults={k: 0.0, target: 0.0}))


def _torsions(skeleton: Skeleton) -> Iterator[tuple[int, ...]]:
    """About each single bond between heavy atoms that is in no small ring."""

    def outer(atom: int, other: int) -> int | None:
        ends = [each for each in skeleton.neighbours[atom] if each != other and skeleton.is_heavy(each)]
        return min(ends, key=lambda each: skeleton.atoms[each].name not in _BACKBONE, default=None)

    for first, others in skeleton.neighbours.items():
        for second in (each for each in others if each > first and not skeleton.is_locked(first, each)):
            before, after = outer(first, second), outer(second, first)
            if before is not None and after is not None and not skeleton.is_in_small_ring(first, second):
                yield before, first, second, after
