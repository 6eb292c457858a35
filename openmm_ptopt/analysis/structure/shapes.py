"""Measures of a molecule's shape. Each takes a trajectory and gives a value for each frame."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import mdtraj
import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.matching import Reference, superpose

# Native contacts as Best, Hummer and Eaton define them; beads touch from further away than atoms do.
_CONTACT, _BEAD_CONTACT, _CONTACT_SLACK, _CONTACT_SHARPNESS = 0.45, 0.8, 1.8, 50.0
_BEAD_SLACK = 1.2


class Shapes:
    def __init__(self, topology: mdtraj.Topology, reference: Reference | None) -> None:
        self.topology, self._reference = topology, reference
        alphas = [atom.index for atom in topology.atoms if atom.name == "CA" and atom.residue.name != "CA"]
        heavy = [atom.index for atom in topology.atoms if atom.element.atomic_number != 1]
        self.has_trace = len(alphas) >= 4
        # What structures are compared by: C-alpha atoms, unless there are too few of them to have a shape.
        self.sites: Integers = np.array(alphas if self.has_trace else heavy or range(topology.n_atoms))
        self.residues = [residue for residue in topology.residues if _has_backbone(residue)]

    @property
    def has_shape(self) -> bool:
        return len(self.sites) >= 3

    @property
    def has_reference(self) -> bool:
        return self._reference is not None

    @property
    def reference(self) -> Reference:
        if self._reference is None:
            raise InputError(
                "This needs a reference structure, and the run has none. Give one: Result(directory, reference=FILE)."
            )
        return self._reference

    @property
    def fold_cutoff(self) -> float:
        """The RMSD in nm within which a structure counts as folded: 0.2 for ten residues, more for longer chains."""
        return round(0.2 * (max(len(self.sites), 10) / 10) ** 0.35, 2)

    def rmsd(self, frames: mdtraj.Trajectory) -> Floats:
        return self.reference.rmsd(frames.xyz)

    def aligned(self, positions: Floats, otherwise: Floats) -> Floats:
        """Positions superposed on the reference, or without one on the structure `otherwise`."""
        if self._reference is None:
            return superpose(positions, self.sites, otherwise[self.sites])
        return superpose(positions, self._reference.alpha_carbons, self._reference.alpha_positions)

    def radius_of_gyration(self, frames: mdtraj.Trajectory) -> Floats:
        """Weighted by the elements' masses, so that repartitioning them changes nothing."""
        positions = frames.xyz - (self._weights @ frames.xyz)[:, None]
        return np.sqrt(np.einsum("fax,fax->fa", positions, positions) @ self._weights)

    def native_contacts(self, frames: mdtraj.Trajectory) -> Floats:
        if len(self.contacts[0]) == 0:
            raise InputError("The reference has no contacts between residues more than three apart. Use the RMSD.")
        pairs, limits = self.contacts
        excess = mdtraj.compute_distances(frames, pairs, periodic=False) - limits
        return (0.5 - 0.5 * np.tanh(0.5 * _CONTACT_SHARPNESS * excess)).mean(axis=1, dtype=float)

    def secondary_structure(self, frames: mdtraj.Trajectory) -> Any:
        if not self.residues:
            raise InputError("Secondary structure needs the backbone atoms N, CA, C and O, which this model lacks.")
        return mdtraj.compute_dssp(frames, simplified=True)

    def secondary_shares(self, frames: mdtraj.Trajectory) -> dict[str, Floats]:
        """The share of the residues that are in a helix, and in a strand."""
        codes, count = self.secondary_structure(frames), len(self.residues)
        return {"helix": (codes == "H").sum(axis=1) / count, "strand": (codes == "E").sum(axis=1) / count}

    def named(self, name: str) -> Callable[[mdtraj.Trajectory], Floats]:
        if name in ("helix", "strand"):
            return lambda frames: self.secondary_shares(frames)[name]
        if name not in ("rmsd", "radius_of_gyration", "native_contacts"):
            raise InputError(
                f"There is no observable {name!r}. Choose potential_energy, rmsd, radius_of_gyration, native_contacts, "
                "helix or strand, or give a function of a trajectory."
            )
        return getattr(self, name)

    @cached_property
    def contacts(self) -> tuple[Integers, Floats]:
        """The reference's pairs of atoms in contact, and for each the distance at which it counts as half made."""
        from scipy.spatial import KDTree

        atoms, positions = self.reference.atoms, self.reference.positions
        beads = len(atoms) == len(self.reference.alpha_carbons) and not self.residues
        near = KDTree(positions).query_pairs(_BEAD_CONTACT if beads else _CONTACT, output_type="ndarray")
        residues = [self.topology.atom(index).residue for index in atoms]
        place = np.array([residue.index + 4 * residue.chain.index for residue in residues])  # other chains are far
        near = near[np.abs(place[near[:, 0]] - place[near[:, 1]]) > 3]
        distances = np.linalg.norm(positions[near[:, 0]] - positions[near[:, 1]], axis=1)
        return atoms[near], (_BEAD_SLACK if beads else _CONTACT_SLACK) * distances

    @cached_property
    def beta_carbons(self) -> dict[int, int]:
        """For each residue that the reference has too, where its C-beta (or else C-alpha) is in `reference.atoms`."""
        atoms = [self.topology.atom(index) for index in self.reference.atoms]
        places = {
            atom.residue.index: place for name in ("CA", "CB") for place, atom in enumerate(atoms) if atom.name == name
        }
        return dict(sorted(places.items()))

    def distance_differences(self, positions: Floats) -> Floats:
        """(residue, residue): the C-beta distances less the reference's, NaN where a residue has no partner."""
        residues, places = list(self.beta_carbons), list(self.beta_carbons.values())
        ours, theirs = positions[self.reference.atoms[places]], self.reference.positions[places]
        differences = np.full((self.topology.n_residues,) * 2, np.nan)
        differences[np.ix_(residues, residues)] = distance_matrix(ours) - distance_matrix(theirs)
        return differences

    @cached_property
    def _weights(self) -> Floats:
        masses = np.array([atom.element.mass for atom in self.topology.atoms])
        return masses / masses.sum() if masses.any() else np.full(len(masses), 1 / len(masses))


def distance_matrix(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points[None], axis=-1)


def _has_backbone(residue: Any) -> bool:
    return {"N", "CA", "C", "O"} <= {atom.name for atom in residue.atoms}
