"""The handedness of chiral centres and the isomers of peptide bonds, for any number of frames."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.model.molecule.geometry import dihedral, volume
from openmm_ptopt.model.molecule.graph import residue_label

# A centre, then three neighbours in the order that spans a positive volume in the natural isomer.
ALPHA_CENTRE = ("CA", "N", "C", "CB")
SIDE_CENTRES = {
    "ILE": [("CB", "CA", "CG1", "CG2")],
    **{name: [("CB", "CA", "OG1", "CG2")] for name in ("THR", "TPO", "T1P")},
    "HYP": [("CG", "CB", "CD", oxygen) for oxygen in ("OD1", "OE")],  # 4R; the second name is CHARMM's
}


class Stereochemistry:
    """Finds the chiral centres and the peptide bonds of an OpenMM Topology, by the standard names of atoms.

    `centres` holds a row of four atom indices for each centre (itself first), and `peptide_bonds` a row of CA, C, N,
    CA for each bond. `centre_labels` and `bond_labels` name them. The methods take plain positions of shape
    (..., atoms, 3) and return (..., centres) or (..., bonds).
    """

    def __init__(self, topology: Any) -> None:
        indices = {residue: {atom.name: atom.index for atom in residue.atoms()} for residue in topology.residues()}
        centres, bonds = [], []
        self.centre_labels: list[str] = []
        self.bond_labels: list[str] = []
        for residue, atoms in indices.items():
            for names in (ALPHA_CENTRE, *SIDE_CENTRES.get(residue.name, ())):
                if all(name in atoms for name in names):
                    centres.append([atoms[name] for name in names])
                    self.centre_labels.append(f"{names[0]} of {residue_label(residue)}")
        for bond in sorted(topology.bonds(), key=lambda bond: min(bond[0].index, bond[1].index)):
            carbon, nitrogen = sorted(bond, key=lambda atom: atom.name)
            if (carbon.name, nitrogen.name) != ("C", "N") or carbon.residue is nitrogen.residue:
                continue
            before, after = indices[carbon.residue], indices[nitrogen.residue]
            first = before.get("CA", before.get("CH3"))  # a cap's methyl group stands in for CA
            last = after.get("CA", after.get("CH3", after.get("C")))
            if first is not None and last is not None:
                bonds.append([first, carbon.index, nitrogen.index, last])
                self.bond_labels.append(f"{residue_label(carbon.residue)} - {residue_label(nitrogen.residue)}")
        self.centres = np.array(centres, dtype=int).reshape(-1, 4)
        self.peptide_bonds = np.array(bonds, dtype=int).reshape(-1, 4)

    def handedness(self, positions: ArrayLike) -> np.ndarray:
        """+1 at a centre as the L-amino acid has it, and -1 at its mirror image."""
        return np.where(volume(*_corners(positions, self.centres)) > 0, 1, -1)

    def omega(self, positions: ArrayLike) -> np.ndarray:
        """The dihedral of each peptide bond in degrees."""
        return dihedral(*_corners(positions, self.peptide_bonds))

    def cis(self, positions: ArrayLike) -> np.ndarray:
        """Whether each peptide bond is nearer to cis than to trans."""
        return np.abs(self.omega(positions)) < 90

    def changes(self, before: ArrayLike, after: ArrayLike, ignored_bonds: Collection[str] = ()) -> list[str]:
        """The centres and the peptide bonds that are another isomer in the second conformation than in the first."""
        turned = (self.cis(before) != self.cis(after)) & ~np.isin(self.bond_labels, list(ignored_bonds))
        changed = [*(self.handedness(before) != self.handedness(after)), *turned]
        labels = [*self.centre_labels, *(f"the peptide bond {label}" for label in self.bond_labels)]
        return [label for label, differs in zip(labels, changed, strict=True) if differs]


def _corners(positions: ArrayLike, rows: np.ndarray) -> list[np.ndarray]:
    return [np.asarray(positions)[..., column, :] for column in rows.T]
