"""Completes side chains, each in its least crowded rotamer."""

from itertools import product

import numpy as np

from openmm_ptopt.model.molecule.chemistry import RING_CLOSURES, SIDE_CHAINS, Site
from openmm_ptopt.model.molecule.geometry import Grid, crowding, dihedral, direction, length, place
from openmm_ptopt.model.molecule.residues import Molecule, Residue

_CONTACT = 0.37  # nm; heavy atoms closer than this crowd each other
_REACH = 0.65  # nm from CB to the tip of the longest side chain
_RING_BOND = 0.145  # nm
_SWEEPS = 2  # in the second, each side chain also sees those that were built after it

# The values to try for each dihedral of an L-residue, the preferred one first.
_STAGGERED = (180.0, -60.0, 60.0)
_FLAT = (90.0, -90.0, 60.0, -60.0, 120.0, -120.0, 0.0, 180.0)
_CHI = {
    ("PRO", 1): (28.0, -25.0),
    ("PRO", 2): (-35.0, 37.0),
    ("ARG", 4): (180.0, 90.0, -90.0),
    **{(name, 2): _FLAT for name in ("ASP", "ASN", "HIS", "PHE", "TYR", "TRP")},
    **{(name, 3): _FLAT for name in ("GLU", "GLN")},
}
_STRAINS = (0.0, -20.0, 20.0)  # added to chi1
_STRAIN_COST = 2e-5


def place_site(site: Site, atoms: dict[str, np.ndarray], torsion: float | np.ndarray) -> np.ndarray:
    a, b, c = (atoms[name] for name in site.anchors)
    return place(a, b, c, site.bond, site.angle, torsion)


def complete_side_chains(molecule: Molecule) -> dict[Residue, list[str]]:
    """Build what each amino acid lacks beyond CB. Returns the names of the atoms built."""
    residues = [residue for residue in molecule.residues() if residue.is_amino_acid]
    unfinished = [r for r in residues if any(site.name not in r.atoms for site in SIDE_CHAINS[r.name])]
    unfinished.sort(key=lambda residue: residue.name != "PRO")  # proline cannot give way, so it goes first
    candidates = {residue: _Rotamers(residue) for residue in unfinished}
    fixed: Grid[Residue] = Grid(_REACH + _CONTACT)
    for residue in molecule.residues() if unfinished else ():
        for position in [*residue.heavy().values(), *_amide_hydrogen(residue)]:
            fixed.add(position, residue)
    moving: Grid[Residue] = Grid(2 * _REACH + _CONTACT)
    for residue, rotamers in candidates.items():
        moving.add(residue.atoms["CB"], residue)
        others = [position for position, owner in fixed.near(residue.atoms["CB"]) if owner is not residue]
        rotamers.cost += crowding(rotamers.positions, np.array(others), _CONTACT).sum(axis=1)

    chosen: dict[Residue, np.ndarray] = {}
    for residue in _SWEEPS * unfinished:
        rotamers = candidates[residue]
        near = [owner for _, owner in moving.near(residue.atoms["CB"]) if owner in chosen and owner is not residue]
        built = np.array([position for owner in near for position in chosen[owner]])
        cost = rotamers.cost + crowding(rotamers.positions, built, _CONTACT).sum(axis=1)
        chosen[residue] = rotamers.positions[np.argmin(cost)]
    for residue, positions in chosen.items():
        for name, position in zip(candidates[residue].names, positions, strict=True):
            residue.add(name, position)
    return {residue: rotamers.names for residue, rotamers in candidates.items()}


class _Rotamers:
    """Every way to build a residue's missing atoms that agrees with the atoms present, and what each costs."""

    def __init__(self, residue: Residue) -> None:
        sites, hand = SIDE_CHAINS[residue.name], residue.hand
        known = _measure_chis(residue, hand)
        chis = range(max(site.chi for site in sites) + 1)
        choices = [[known[k]] if k in known else _CHI.get((residue.name, k), _STAGGERED) for k in chis]
        strains = [0.0] if 1 in known or residue.name == "PRO" else _STRAINS
        table = np.array(list(product(strains, *choices)))
        strain, angles = table[:, 0], table[:, 1:]
        angles[:, 1] += strain

        # Beyond a dihedral that has to be chosen, the atoms present would not join up with the new ones.
        first_free = min((k for k in chis if k not in known), default=len(chis))
        start = next((index for index, site in enumerate(sites) if site.chi >= first_free), len(sites))
        missing = [site for index, site in enumerate(sites) if index >= start or site.name not in residue.atoms]
        atoms = dict(residue.atoms)
        for site in missing:
            atoms[site.name] = place_site(site, atoms, hand * (angles[:, site.chi] + site.torsion))
            if site.name in residue.atoms:
                residue.remove(site.name)
        self.names = [site.name for site in missing]
        self.positions = np.stack([atoms[name] for name in self.names], axis=1)

        # Ties go to the preferred rotamer, whatever the rounding.
        self.cost = _STRAIN_COST * (strain != 0) + 1e-9 * np.arange(len(table))
        backbone = [atoms[name] for name in ("N", "C", "O", "OXT") if name in atoms] + _amide_hydrogen(residue)
        self.cost += crowding(self.positions, np.array(backbone), _CONTACT).sum(axis=1)
        for first, second in RING_CLOSURES.get(residue.name, []):
            self.cost += 100 * (length(atoms[first] - atoms[second]) - _RING_BOND) ** 2


def _measure_chis(residue: Residue, hand: int) -> dict[int, float]:
    known = {0: 0.0}
    for site in SIDE_CHAINS[residue.name]:
        names = (*site.anchors, site.name)
        if site.chi and all(name in residue.atoms for name in names):
            known[site.chi] = hand * float(dihedral(*(residue.atoms[name] for name in names))) - site.torsion
    return known


def _amide_hydrogen(residue: Residue) -> list[np.ndarray]:
    """A point part of the way to the backbone's hydrogen, which stands for the room that it will need."""
    if not (residue.is_amino_acid and residue.previous) or residue.name == "PRO":
        return []
    nitrogen = residue.atoms["N"]
    return [nitrogen + 0.04 * direction(2 * nitrogen - residue.atoms["CA"] - residue.previous.atoms["C"])]
