"""Measures of a molecule's shape. Each takes a trajectory and gives a value for each frame."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import mdtraj
import numpy as np

from openmm_ptopt.analysis.structure.backbone import backbone_torsions, symmetries
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.bystanders import is_solvent
from openmm_ptopt.model.molecule.matching import Reference, superpose, superposed_rmsd
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry

# Native contacts as Best, Hummer and Eaton define them; beads touch from further away than atoms do.
_CONTACT, _BEAD_CONTACT, _CONTACT_SLACK, _CONTACT_SHARPNESS = 0.45, 0.8, 1.8, 50.0
_BEAD_SLACK = 1.2


class Shapes:
    """They leave out water and ions, and do not tell apart what a symmetry of the molecule turns into each other."""

    def __init__(self, topology: mdtraj.Topology, reference: Reference | None, start: Floats) -> None:
        self.topology, self._reference, self._start = topology, reference, start
        self._solute = [atom for atom in topology.atoms if not is_solvent(atom.residue.name)] or list(topology.atoms)
        alphas = [atom.index for atom in self._solute if atom.name == "CA"]
        heavy = [atom.index for atom in self._solute if atom.element.atomic_number != 1]
        self.has_trace = len(alphas) >= 4
        # What structures are compared by: C-alpha atoms, unless there are too few of them to have a shape.
        self.sites: Integers = np.array(alphas if self.has_trace else heavy or [atom.index for atom in self._solute])
        self.residues = [residue for residue in topology.residues if _has_backbone(residue)]
        self.torsions = backbone_torsions(topology)

    @cached_property
    def peptides(self) -> list[list[Any]]:
        """The residues of each chain that has a backbone."""
        chains = dict.fromkeys(residue.chain for residue in self.residues)
        return [[residue for residue in chain.residues if not is_solvent(residue.name)] for chain in chains]

    @cached_property
    def symmetries(self) -> Integers:
        """(symmetry, atom). One that would turn an L-residue into a D-residue of the same name is none."""
        orders = symmetries(self.topology, self.peptides)
        if len(orders) == 1:
            return orders
        hands = Stereochemistry(self.topology.to_openmm()).handedness(self._start[orders])
        return orders[(hands == hands[0]).all(axis=1)]

    @cached_property
    def molecules(self) -> list[Integers]:
        """The heavy atoms of each peptide that no bond ties to another."""
        if len(self.peptides) < 2:
            return []
        found = (sorted(each, key=lambda atom: atom.index) for each in self.topology.find_molecules())
        peptides = (atoms for atoms in found if any(_has_backbone(each) for each in {a.residue for a in atoms}))
        return [np.array([atom.index for atom in atoms if atom.element.atomic_number > 1]) for atoms in peptides]

    @property
    def has_shape(self) -> bool:
        return len(self.sites) >= 3

    @property
    def is_ring(self) -> bool:
        """Whether the molecule is one peptide, closed head to tail."""
        return len(self.peptides) == 1 and all(len(each) == len(self.peptides[0]) for each in self.torsions.values())

    @property
    def has_secondary_structure(self) -> bool:
        return len(self.residues) >= 5  # no helix or hairpin fits in fewer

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
        return self.rmsd_of(frames.xyz)

    def rmsd_of(self, positions: Floats) -> Floats:
        return self.rmsd_between(positions, self.reference.alpha_carbons, self.reference.alpha_positions)

    def rmsd_between(self, positions: Floats, atoms: Integers, target: Floats) -> Floats:
        return np.min([superposed_rmsd(positions[..., order[atoms], :], target) for order in self.symmetries], axis=0)

    def aligned(self, positions: Floats, otherwise: Floats) -> Floats:
        """Positions superposed on the reference, or without one on the structure `otherwise`."""
        atoms, target = self.sites, otherwise[self.sites]
        if self._reference is not None:
            atoms, target = self._reference.alpha_carbons, self._reference.alpha_positions
        if len(self.symmetries) == 1:
            return superpose(positions, atoms, target)

        def closest(frame: Floats) -> Floats:
            choices = self.symmetries[:, atoms]
            return superpose(frame, choices[superposed_rmsd(frame[choices], target).argmin()], target)

        return np.reshape([closest(frame) for frame in positions.reshape(-1, *positions.shape[-2:])], positions.shape)

    def radius_of_gyration(self, frames: mdtraj.Trajectory) -> Floats:
        """Weighted by the elements' masses, so that repartitioning them changes nothing."""
        positions = frames.xyz - (self._weights @ frames.xyz)[:, None]
        return np.sqrt(np.einsum("fax,fax->fa", positions, positions) @ self._weights)

    def native_contacts(self, frames: mdtraj.Trajectory) -> Floats:
        if len(self.contacts[0]) == 0:
            raise InputError("The reference has no contacts between residues more than three apart. Use the RMSD.")
        pairs, limits = self.contacts
        excesses = (
            mdtraj.compute_distances(frames, order[pairs], periodic=False) - limits for order in self.symmetries
        )
        made = (0.5 - 0.5 * np.tanh(0.5 * _CONTACT_SHARPNESS * excess) for excess in excesses)
        return np.max([each.mean(axis=1, dtype=float) for each in made], axis=0)

    def bound(self, frames: mdtraj.Trajectory) -> Floats | Flags:
        """Of two molecules, whether they touch. Of more, the share that touch another."""
        if len(self.molecules) < 2:
            raise InputError("The bound fraction needs at least two chains that no bond joins.")
        touching = np.zeros((len(frames), len(self.molecules)), dtype=bool)
        for (first, ours), (second, theirs) in combinations(enumerate(self.molecules), 2):
            for atom in ours:  # one at a time, since all pairs of two proteins would fill the memory
                pairs = np.column_stack([np.full(len(theirs), atom), theirs])
                touching[:, [first, second]] |= (mdtraj.compute_distances(frames, pairs) < _CONTACT).any(axis=1)[
                    :, None
                ]
        return touching[:, 0] if len(self.molecules) == 2 else touching.mean(axis=1)

    def secondary_structure(self, frames: mdtraj.Trajectory) -> Any:
        if not self.residues:
            raise InputError("Secondary structure needs the backbone atoms N, CA, C and O, which this model lacks.")
        return mdtraj.compute_dssp(frames, simplified=True)

    def secondary_shares(self, frames: mdtraj.Trajectory) -> dict[str, Floats]:
        """The share of the residues that are in a helix, and in a strand."""
        codes, count = self.secondary_structure(frames), len(self.residues)
        return {"helix": (codes == "H").sum(axis=1) / count, "strand": (codes == "E").sum(axis=1) / count}

    def named(self, name: str, others: Sequence[str] = ()) -> Callable[[mdtraj.Trajectory], Floats]:
        if name in ("helix", "strand"):
            return lambda frames: self.secondary_shares(frames)[name]
        if name not in ("rmsd", "radius_of_gyration", "native_contacts", "bound"):
            raise InputError(
                f"There is no observable {name!r}. Choose {''.join(f'{each!r}, ' for each in others)}potential_energy, "
                "volume, rmsd, radius_of_gyration, native_contacts, helix, strand or bound, or give a function of a "
                "trajectory."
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
        turned = positions[self.symmetries]
        closest = turned[self.reference.rmsd(turned).argmin()]
        ours, theirs = closest[self.reference.atoms[places]], self.reference.positions[places]
        differences = np.full((self.topology.n_residues,) * 2, np.nan)
        differences[np.ix_(residues, residues)] = distance_matrix(ours) - distance_matrix(theirs)
        return differences

    @cached_property
    def _weights(self) -> Floats:
        weights, masses = np.zeros(self.topology.n_atoms), [atom.element.mass for atom in self._solute]
        weights[[atom.index for atom in self._solute]] = masses if any(masses) else 1
        return weights / weights.sum()


def distance_matrix(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points[None], axis=-1)


def _has_backbone(residue: Any) -> bool:
    return {"N", "CA", "C", "O"} <= {atom.name for atom in residue.atoms}
