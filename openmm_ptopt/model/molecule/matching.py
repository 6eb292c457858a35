"""A reference structure matched to the model, although hydrogens, caps, numbering or a few residues differ."""

from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import STATES, SYNONYMS
from openmm_ptopt.model.molecule.graph import ring_seams

_IDENTITY = 0.7  # of the shorter sequence
_GAP_COST = 1  # in identical residues; without it, any short peptide is found scattered over a long protein
_COMMON_ATOMS = ("N", "CA", "C", "O", "CB")  # what two different residues share
_VARIANTS = STATES | {synonym: STATES.get(name, name) for synonym, name in SYNONYMS.items()}


class Reference:
    """The atoms that a reference structure shares with the model. Raises InputError if it is another molecule.

    Attributes:
        atoms: the model's indices of the shared heavy atoms.
        positions: where the reference has them, in nm.
        alpha_carbons, alpha_positions: the same for the C-alpha atoms alone.
    """

    def __init__(
        self, model_topology: Any, reference_topology: Any, reference_positions: ArrayLike, role: str = "reference"
    ) -> None:
        pairs = _atom_pairs(model_topology, reference_topology, role)
        alpha = np.array([ours.name == "CA" for ours, _ in pairs])
        fitted = alpha if alpha.sum() >= 3 else np.ones_like(alpha)  # fewer than three points fix no orientation
        self.atoms = np.array([ours.index for ours, _ in pairs])
        self.positions = np.asarray(reference_positions, dtype=float)[[theirs.index for _, theirs in pairs]]
        self.alpha_carbons, self.alpha_positions = self.atoms[fitted], self.positions[fitted]

    def rmsd(self, positions: ArrayLike) -> Floats:
        """The C-alpha RMSD in nm after the best superposition, for the model's positions as (..., atoms, 3)."""
        return superposed_rmsd(np.asarray(positions)[..., self.alpha_carbons, :], self.alpha_positions)


def superposed_rmsd(points: ArrayLike, target: ArrayLike) -> Floats:
    """The least RMSD between (..., n, 3) points and a target over all shifts and proper rotations (Kabsch)."""
    first, second = _centred(points), _centred(target)
    covariance = np.swapaxes(first, -1, -2) @ second
    singular = np.linalg.svd(covariance, compute_uv=False)
    singular[..., 2] *= np.sign(np.linalg.det(covariance))  # a mirror image is no match
    squares = (first**2).sum(axis=(-1, -2)) + (second**2).sum(axis=(-1, -2)) - 2 * singular.sum(axis=-1)
    return np.sqrt(np.maximum(squares, 0) / first.shape[-2])


def superpose(positions: Floats, atoms: ArrayLike, target: ArrayLike) -> Floats:
    """(..., n, 3) positions, moved so that their `atoms` lie as close as they can to the target's points."""
    points = positions[..., np.asarray(atoms), :]
    left, _, right = np.linalg.svd(np.swapaxes(_centred(points), -1, -2) @ _centred(target))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return (positions - points.mean(axis=-2, keepdims=True)) @ left @ right + np.asarray(target).mean(axis=-2)


def _centred(points: ArrayLike) -> Floats:
    array = np.asarray(points, dtype=float)
    return array - array.mean(axis=-2, keepdims=True)


def _atom_pairs(model: Any, reference: Any, role: str) -> list[tuple[Any, Any]]:
    ours, theirs = _amino_acids(model), _amino_acids(reference)
    if not ours:
        return _pairs_in_order(model, reference, role)
    pairs = []
    for first, second in _residue_pairs(ours, _listed_alike(model, ours, theirs), role):
        partners = {atom.name: atom for atom in _heavy(second)}
        shared = partners if _kind(first) == _kind(second) else partners.keys() & _COMMON_ATOMS
        pairs += [(atom, partners[atom.name]) for atom in _heavy(first) if atom.name in shared]
    return pairs


def _pairs_in_order(model: Any, reference: Any, role: str) -> list[tuple[Any, Any]]:
    """For a model without C-alpha atoms: the same atoms in the same order, or one bead for each amino acid."""
    ours, theirs = _heavy(model), _heavy(reference)
    alphas = [atom for residue in _amino_acids(reference) for atom in residue.atoms() if atom.name == "CA"]
    if ours and [atom.name for atom in ours] == [atom.name for atom in theirs]:
        return list(zip(ours, theirs, strict=True))
    if ours and len(ours) == len(alphas) == model.getNumResidues():
        return list(zip(ours, alphas, strict=True))
    raise InputError(
        f"The {role} cannot be matched: the model has no atoms named CA, and the two do not list the same atoms. "
        f"Give a structure of the model itself as the {role}, or none."
    )


def _listed_alike(model: Any, ours: list[Any], theirs: list[Any]) -> list[Any]:
    """A ring's listing may start at any residue."""
    seams = [(carbon.residue, nitrogen.residue) for carbon, nitrogen in ring_seams(model)]
    if len(ours) != len(theirs) or (ours[-1], ours[0]) not in seams:
        return theirs
    turns = (theirs[first:] + theirs[:first] for first in range(len(theirs)))
    return max(turns, key=lambda turn: sum(_kind(a) == _kind(b) for a, b in zip(ours, turn, strict=True)))


def _residue_pairs(ours: list[Any], theirs: list[Any], role: str) -> list[tuple[Any, Any]]:
    matcher = SequenceMatcher(None, [_kind(each) for each in ours], [_kind(each) for each in theirs], autojunk=False)
    blocks = matcher.get_matching_blocks()[:-1]
    indices: list[tuple[int, int]] = []
    score = sum(block.size for block in blocks)
    for block in blocks:
        indices += [(block.a + step, block.b + step) for step in range(block.size)]
    for (first, second), (next_first, next_second) in list(pairwise(indices)):
        if next_first - first == next_second - second:  # substitutions, if there is anything in between
            indices += [(first + step, second + step) for step in range(1, next_first - first)]
        else:
            score -= _GAP_COST
    if indices:  # the ends may be substituted too
        (first, second), (last, other_last) = min(indices), max(indices)
        indices += [(first - step, second - step) for step in range(1, min(first, second) + 1)]
        indices += [
            (last + step, other_last + step) for step in range(1, min(len(ours) - last, len(theirs) - other_last))
        ]
    if score < _IDENTITY * min(len(ours), len(theirs)) or 2 * len(indices) < len(ours):
        raise InputError(
            f"The {role} is another molecule: it has {_spelled(theirs)}, and the model has {_spelled(ours)}. "
            "Give a structure of the same sequence; caps, hydrogens, numbering and a few residues may differ."
        )
    return [(ours[first], theirs[second]) for first, second in sorted(indices)]


def _amino_acids(topology: Any) -> list[Any]:
    def is_alpha(atom: Any) -> bool:
        return atom.name == "CA" and atom.residue.name != "CA"  # not a calcium ion

    return [residue for residue in topology.residues() if any(map(is_alpha, residue.atoms()))]


def _heavy(holder: Any) -> list[Any]:
    return [atom for atom in holder.atoms() if atom.element is None or atom.element.atomic_number > 1]


def _kind(residue: Any) -> str:
    return _VARIANTS.get(residue.name, residue.name)


def _spelled(residues: list[Any]) -> str:
    names = "-".join(residue.name for residue in residues[:6]) + ("-..." if len(residues) > 6 else "")
    return f"{len(residues)} residues ({names})" if residues else "no amino acids"
