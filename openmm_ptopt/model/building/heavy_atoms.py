"""Builds the heavy atoms that standard residues lack, from ideal geometry and without moving the others."""

import numpy as np

from openmm_ptopt.model.building.rotamers import complete_side_chains, place_site
from openmm_ptopt.model.molecule.chemistry import SIDE_CHAINS, heavy_atoms
from openmm_ptopt.model.molecule.geometry import place
from openmm_ptopt.model.molecule.residues import Molecule, Residue


def add_heavy_atoms(molecule: Molecule) -> dict[Residue, list[str]]:
    """Complete the caps, and each amino acid from its N, CA and C. Returns the names of the atoms built."""
    residues = [residue for residue in molecule.residues() if residue.is_amino_acid]
    built = {residue: _add_oxygens(residue) + _add_beta(residue) for residue in residues}
    built |= {cap: _complete_cap(cap) for cap in molecule.residues() if cap.is_standard and not cap.is_amino_acid}
    for residue, names in complete_side_chains(molecule).items():
        built[residue] += names
    return {residue: names for residue, names in built.items() if names}


def _add_oxygens(residue: Residue) -> list[str]:
    atoms = residue.atoms
    missing = [name for name in (["O"] if residue.next else ["O", "OXT"]) if name not in atoms]
    for name in missing:
        # The carbon is planar, so an oxygen lies opposite its third neighbour.
        third = residue.next.atoms["N"] if residue.next else atoms.get("O", atoms.get("OXT", atoms["N"]))
        bond, angle = (0.123, 120.5) if residue.next else (0.125, 117.5)
        residue.add(name, place(third, atoms["CA"], atoms["C"], bond, angle, 180))
    return missing


def _complete_cap(cap: Residue) -> list[str]:
    """Given the atom that joins the chain. The peptide bond comes out trans."""
    missing = [name for name in heavy_atoms(cap.name) if name not in cap.atoms]
    for name in missing:
        if cap.previous:
            cap.add(name, place(_alpha(cap.previous), cap.previous.atoms["C"], cap.atoms["N"], 0.146, 122, 180))
        elif cap.next:
            other = cap.atoms.get("O", cap.atoms.get("CH3"))
            bond, angle, torsion = (0.123, 123, 0) if name == "O" else (0.152, 116.5, 180)
            start, torsion = (_alpha(cap.next), torsion) if other is None else (other, 180)
            cap.add(name, place(start, cap.next.atoms["N"], cap.atoms["C"], bond, angle, torsion))
    return missing


def _alpha(residue: Residue) -> np.ndarray:
    """CA, or what stands in for it in a cap."""
    return next(residue.atoms[name] for name in ("CA", "CH3", "C", "N") if name in residue.atoms)


def _add_beta(residue: Residue) -> list[str]:
    if residue.name == "GLY" or "CB" in residue.atoms:
        return []
    site = SIDE_CHAINS[residue.name][0]
    residue.add("CB", place_site(site, residue.atoms, -site.torsion if residue.mirrored else site.torsion))
    return ["CB"]
