"""Gives each standard residue exactly its hydrogens, under their standard names.

A hydrogen in the file belongs to the heavy atom next to it, whatever it is called. Missing ones are placed by
geometry alone, which needs no random numbers and cannot invert a centre.
"""

from itertools import combinations, permutations

import numpy as np

from openmm_ptopt.model.building.protonation import STATE_HYDROGENS, Hydrogens, choose_states
from openmm_ptopt.model.molecule.chemistry import SIDE_CHAINS, heavy_atoms, heavy_bonds
from openmm_ptopt.model.molecule.geometry import Grid, cross, crowding, direction, length, place
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.units import counted

_BOND = {"C": 0.109, "N": 0.101, "O": 0.096, "S": 0.134}  # nm
_BOND_TOLERANCE = 0.025
_FARTHEST_FROM_IDEAL = 0.1
_CAP_HYDROGENS = {
    "ACE": {"CH3": ["H1", "H2", "H3"]},
    "NME": {"N": ["H"], "C": ["H1", "H2", "H3"]},
    "NH2": {"N": ["HN1", "HN2"]},
}


def add_hydrogens(molecule: Molecule, ph: float | None, *, by_surroundings: bool = True) -> int:
    """Also puts the atoms in their standard order and lists their bonds. Returns how many hydrogens were placed.

    `by_surroundings` lets the atoms near a histidine choose its tautomer, which an arbitrary coil should not.
    """
    residues = [residue for residue in molecule.residues() if residue.is_standard]
    before = {residue: len(residue.atoms) - len(residue.heavy()) for residue in residues}
    present = {residue: _take_hydrogens(residue) for residue in residues}
    choose_states(molecule, present, ph, by_surroundings)
    grid: Grid[Residue] = Grid(0.4)
    for residue in molecule.residues():
        for position in residue.heavy().values():
            grid.add(position, residue)

    placed = renamed = 0
    removed, charged = [], []
    for residue in residues:
        residue.atoms = {name: residue.atoms[name] for name in heavy_atoms(residue.name) if name in residue.atoms}
        residue.bonds = [bond for bond in heavy_bonds(residue.name) if set(bond) <= set(residue.atoms)]
        ends = _neutral_ends(residue, present[residue])
        charged += [f"{end} of {residue}" for end in ends]
        surplus = before[residue] - ("COOH" in ends)
        for parent, names in _expected(residue).items():
            found = present[residue].get(parent, {})
            ideal = _ideal_positions(residue, parent, len(names), grid)
            positions = _arrange(found, names, ideal, rigid=len(_neighbours(residue, parent)) > 1)
            if positions is None:  # a group is kept or replaced as a whole
                positions, kept = ideal, min(len(found), len(names)) if len(found) != len(names) else 0
            else:
                renamed, kept = renamed + len(set(found) - {*names, "H1"}), len(names)
            placed, surplus = placed + len(names) - kept, surplus - kept
            for name, position in zip(names, positions, strict=True):
                residue.add(name, position)
                residue.bonds.append((parent, name))
        if surplus:
            removed.append(f"{surplus} from {residue}")
    if renamed:
        molecule.notes.append(f"Renamed {counted(renamed, 'hydrogen')}.")
    if charged:
        molecule.notes.append(
            f"Charged the ends that the file has neutral: {listing(charged)}. Uncapped ends are always charged, since "
            "Amber's force fields have no others. Caps are neutral."
        )
    if removed:
        molecule.notes.append(f"Removed hydrogens that were misplaced or do not fit the residue: {listing(removed)}.")
    return placed


def _take_hydrogens(residue: Residue) -> Hydrogens:
    """Remove the hydrogens, and return those that sit at a bond's length from a heavy atom."""
    heavy = residue.heavy()
    parents, positions = list(heavy), np.array(list(heavy.values()))
    found: Hydrogens = {}
    for name in [name for name in residue.atoms if name not in heavy]:
        position = residue.remove(name)
        distances = length(positions - position)
        parent = parents[np.argmin(distances)]
        if abs(distances.min() - _BOND[parent[0]]) < _BOND_TOLERANCE:
            found.setdefault(parent, {})[name] = position
    return found


def _neutral_ends(residue: Residue, hydrogens: Hydrogens) -> list[str]:
    if not residue.is_amino_acid:
        return []
    amine = not residue.previous and len(hydrogens.get("N", {})) == (1 if residue.name == "PRO" else 2)
    acid = not residue.next and ("O" in hydrogens or "OXT" in hydrogens)
    return ["the amine"] * amine + ["COOH"] * acid


def _expected(residue: Residue) -> dict[str, list[str]]:
    """The names of the hydrogens on each heavy atom that has some."""
    if residue.name in _CAP_HYDROGENS:
        return _CAP_HYDROGENS[residue.name]
    on_nitrogen = ["H"] if residue.previous else ["H", "H2", "H3"]
    names = {"N": on_nitrogen[1:] if residue.name == "PRO" else on_nitrogen}
    counts = {"CA": 2 if residue.name == "GLY" else 1} | {s.name: s.hydrogens for s in SIDE_CHAINS[residue.name]}
    for parent, count in (counts | STATE_HYDROGENS.get(residue.state or "", {})).items():
        suffixes = [[], [""], "23" if parent[0] == "C" else "12", "123"][count]
        names[parent] = [f"H{parent[1:]}{suffix}" for suffix in suffixes]
    return {parent: hydrogens for parent, hydrogens in names.items() if hydrogens}


def _neighbours(residue: Residue, name: str) -> list[tuple[Residue, str]]:
    bonds = heavy_bonds(residue.name)
    found = [(residue, b if a == name else a) for a, b in bonds if name in (a, b) and {a, b} <= set(residue.atoms)]
    if name == "N" and residue.previous:
        found.append((residue.previous, "C"))
    return found


def _ideal_positions(residue: Residue, parent: str, count: int, grid: Grid[Residue]) -> np.ndarray:
    centre, bond = residue.atoms[parent], _BOND[parent[0]]
    neighbours = _neighbours(residue, parent)
    if len(neighbours) > 1:
        arms = direction(np.array([owner.atoms[name] for owner, name in neighbours]) - centre)
        outward = direction(-arms.sum(axis=0))
        if count == 1:
            return centre + bond * outward[None]
        sideways = direction(cross(arms[1], arms[0]))
        return centre + bond * (
            0.588 * outward + 0.809 * np.array([sideways, -sideways])
        )  # 108 degrees apart; 2, then 3

    # With one neighbour the group can turn, and an atom beyond that neighbour fixes its dihedral.
    owner, name = neighbours[0]
    beyond = [atom for atom in _neighbours(owner, name) if atom != (residue, parent)] if owner is residue else []
    reference = beyond[0][0].atoms[beyond[0][1]] if beyond else owner.atoms.get("O", np.zeros(3))
    anchors = (reference, owner.atoms[name], centre)
    if count == 3 or parent == "NZ":
        return place(*anchors, bond, 109.5, [180, -60, 60][:count])
    if count == 2:
        return place(*anchors, bond, 120, [0, 180] if owner is residue else [180, 0])
    torsions = {"OH": [180, 0], "OD2": [180], "OE2": [180]}.get(parent, [180, -60, 60])
    choices = place(*anchors, bond, 96 if parent == "SG" else 109, torsions)
    others = np.array([position for position, owner in grid.near(centre) if owner is not residue])
    return choices[[np.argmin(crowding(choices, others, 0.26))]]


def _arrange(found: dict[str, np.ndarray], names: list[str], ideal: np.ndarray, rigid: bool) -> np.ndarray | None:
    """The hydrogens found, in the order of the names. None if they are not a full set in sensible places."""
    if len(found) != len(names):
        return None
    nearest = min(map(np.array, permutations(found.values())), key=lambda order: float(length(order - ideal).sum()))
    if rigid and length(nearest - ideal).max() > _FARTHEST_FROM_IDEAL:  # on the wrong side, it could invert a centre
        return None
    if any(length(one - other) < _BOND["O"] for one, other in combinations(nearest, 2)):
        return None
    return np.array([found[name] for name in names]) if set(found) == set(names) else nearest
