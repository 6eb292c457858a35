"""Builds the heavy atoms that standard residues lack, from ideal geometry and without moving the others."""

from itertools import product

import numpy as np

from openmm_ptopt.model.chemistry import RING_CLOSURES, SIDE_CHAINS, Site, chi_values, heavy_atoms
from openmm_ptopt.model.geometry import Grid, crowding, dihedral, length, place
from openmm_ptopt.model.molecule import Molecule, Residue

_CONTACT = 0.36  # nm; heavy atoms closer than this crowd each other
_REACH = 1.0  # nm from CB: the longest side chain, plus a contact
_RING_BOND = 0.145  # nm


def add_heavy_atoms(molecule: Molecule) -> dict[Residue, list[str]]:
    """Complete the caps, and each amino acid from its N, CA and C. Returns the names of the atoms built."""
    residues = [residue for residue in molecule.residues() if residue.is_amino_acid]
    built = {residue: _add_oxygens(residue) + _add_beta(residue) for residue in residues}
    built |= {cap: _complete_cap(cap) for cap in molecule.residues() if cap.is_standard and not cap.is_amino_acid}
    unfinished = [r for r in residues if any(site.name not in r.atoms for site in SIDE_CHAINS[r.name])]
    grid: Grid[Residue] = Grid(_REACH)
    for residue in molecule.residues() if unfinished else ():
        for position in residue.heavy().values():
            grid.add(position, residue)
    # Proline has no room to give way, so it goes first.
    for residue in sorted(unfinished, key=lambda residue: residue.name != "PRO"):
        others = np.array([position for position, owner in grid.near(residue.atoms["CB"]) if owner is not residue])
        for name, position in _best_side_chain(residue, others).items():
            residue.add(name, position)
            grid.add(position, residue)
            built[residue].append(name)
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
    residue.add("CB", _position(site, residue.atoms, -site.torsion if residue.mirrored else site.torsion))
    return ["CB"]


def _position(site: Site, atoms: dict[str, np.ndarray], torsion: float | np.ndarray) -> np.ndarray:
    a, b, c = (atoms[name] for name in site.anchors)
    return place(a, b, c, site.bond, site.angle, torsion)


def _best_side_chain(residue: Residue, others: np.ndarray) -> dict[str, np.ndarray]:
    """The missing atoms, in the least crowded of the rotamers that agree with the atoms present."""
    sites, hand = SIDE_CHAINS[residue.name], -1 if residue.mirrored else 1
    known = {0: 0.0}
    for site in sites:
        if site.chi and all(name in residue.atoms for name in (*site.anchors, site.name)):
            torsion = dihedral(*(residue.atoms[name] for name in (*site.anchors, site.name)))
            known[site.chi] = hand * float(torsion) - site.torsion
    chis = range(max(site.chi for site in sites) + 1)
    rotamers = np.array(list(product(*([known[k]] if k in known else chi_values(residue.name, k) for k in chis))))

    # Beyond a dihedral that has to be chosen, the atoms present would not join up with the new ones.
    first_free = min((k for k in chis if k not in known), default=len(chis))
    start = next((index for index, site in enumerate(sites) if site.chi >= first_free), len(sites))
    missing = [site for index, site in enumerate(sites) if index >= start or site.name not in residue.atoms]

    atoms = dict(residue.atoms)
    backbone = np.array([atoms[name] for name in ("N", "C", "O", "OXT") if name in atoms])
    cost = 1e-7 * np.arange(len(rotamers))  # ties go to the preferred rotamer, whatever the rounding
    for site in missing:
        atoms[site.name] = _position(site, atoms, hand * (rotamers[:, site.chi] + site.torsion))
        cost += crowding(atoms[site.name], others, _CONTACT) + crowding(atoms[site.name], backbone, _CONTACT)
    for first, second in RING_CLOSURES.get(residue.name, []):
        cost += 100 * (length(atoms[first] - atoms[second]) - _RING_BOND) ** 2
    return {site.name: atoms[site.name][np.argmin(cost)] for site in missing}
