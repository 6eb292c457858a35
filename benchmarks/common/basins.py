"""The basins of a residue's backbone, and three short peptides in which to count them."""

from collections.abc import Sequence

import numpy as np
from openmm import app

from openmm_ptopt.model.molecule.geometry import dihedral
from openmm_ptopt.model.molecule.measures import split_measure

PEPTIDES = ("ACE-Ala-Ala-NME", "ACE-Ala-Pro-NME", "cyclo(GGAGG)")
LEAST_SHARE = 0.1  # of a basin that is compared


def torsions(kind: str, frames: np.ndarray, topology: app.Topology, residues: Sequence[str]) -> np.ndarray:
    """(..., residue), in degrees."""
    atoms = np.array([split_measure(f"{kind} {residue}", topology)[0] for residue in residues])
    return dihedral(*(frames[..., column, :] for column in atoms.T))


def basins_of(frames: np.ndarray, topology: app.Topology, residues: Sequence[str] = ()) -> np.ndarray:
    """(..., residue, basin): right-handed helical, extended, and positive phi. By default of all but the caps."""
    residues = residues or [residue.id for residue in topology.residues() if residue.name not in ("ACE", "NME")]
    phi, psi = (torsions(kind, frames, topology, residues) for kind in ("phi", "psi"))
    helical = (psi > -120) & (psi < 50)
    return np.stack([(phi < 0) & helical, (phi < 0) & ~helical, phi >= 0], axis=-1).astype(float)
