"""Builds the atoms that a residue with a template lacks, roughly: relaxing then gives them the force field's geometry.

Atoms are added outwards, one at a time, and a beam search keeps the ways that close rings and stay clear of the rest.
"""

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import bond_length
from openmm_ptopt.model.molecule.geometry import Grid, cross, crowding, direction, length, place, volume
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.model.molecule.stereochemistry import ALPHA_CENTRE, SIDE_CENTRES
from openmm_ptopt.model.molecule.templates import Template

_BEAM = 100
_TORSIONS = np.arange(180, 540, 30)
_CONTACT, _HYDROGEN_CONTACT, _REACH = 0.35, 0.26, 1.5  # nm
_CONJUGATED = 0.92  # of a single bond's length
# In the units of crowding, where one overlap of 0.1 nm costs 1e-3.
_ECLIPSING_COST, _TWISTING_COST, _OPEN_RING_COST = 1e-4, 1e-2, 1.0


def grow_residues(molecule: Molecule) -> dict[Residue, list[str]]:
    """Complete each residue that has a template, and list its bonds. Returns the names of the atoms built."""
    templated = {residue: residue.template for residue in molecule.residues() if residue.template}
    grid: Grid[Residue] = Grid(_REACH)
    for residue in molecule.residues() if templated else ():
        for position in residue.heavy().values():
            grid.add(position, residue)
    built = {}
    for residue, template in templated.items():
        _check_hands(residue, template)
        partners = {own[1]: other for link in molecule.links for own, other in (link, link[::-1]) if own[0] is residue}
        partners |= {"N": (residue.previous, "C")} if residue.previous else {}
        partners |= {"C": (residue.next, "N")} if residue.next else {}
        middle = np.mean(list(residue.atoms.values()), axis=0)
        others = np.array([position for position, owner in grid.near(middle) if owner is not residue])
        beam = _Beam(residue, template, {name: owner.atoms[atom] for name, (owner, atom) in partners.items()}, others)
        missing = [name for name in template.steps_from(*residue.atoms) if name not in residue.atoms]
        for name in sorted(missing, key=lambda name: template.elements[name] == "H"):
            beam.add(name)
        residue.atoms = {name: beam.atoms[name][0] for name in template.elements}
        residue.elements, residue.bonds = dict(template.elements), list(template.bonds)
        for name in set(missing).intersection(template.heavy):
            grid.add(residue.atoms[name], residue)
        molecule.rough += [(residue, name) for name in missing]
        built[residue] = missing
    return built


def _known_centres(template: Template) -> list[tuple[str, ...]]:
    centres = (ALPHA_CENTRE, *SIDE_CENTRES.get(template.name, ()))
    return [names for names in centres if set(names) <= set(template.elements)]


def _check_hands(residue: Residue, template: Template) -> None:
    known = {names[0] for names in _known_centres(template)}
    open_centres = [
        centre
        for centre in template.chiral_centres()
        if centre not in known and sum(name in residue.atoms for name in template.neighbours[centre]) < 3
    ]
    if open_centres:
        raise InputError(
            f"{residue} is chiral at {listing(open_centres)}, and a force field does not tell which hand it has. "
            "Start from a structure file that has all its heavy atoms."
        )


class _Beam:
    """The best ways found so far to build a residue, the best first."""

    def __init__(self, residue: Residue, template: Template, partners: dict[str, np.ndarray], others: np.ndarray):
        self.atoms = {name: position[None] for name, position in residue.atoms.items()}
        self._cost = np.zeros(1)
        self._template, self._partners, self._others = template, partners, others
        self._hand = -1 if residue.mirrored else 1

    def add(self, name: str) -> None:
        template, is_hydrogen = self._template, self._template.elements[name] == "H"
        parent, *closing = (other for other in template.neighbours[name] if other in self.atoms)
        choices, strain = self._choices(name, parent)  # (ways, choices, 3) and (choices,)
        atoms = {other: positions[:, None] for other, positions in self.atoms.items()} | {name: choices}

        contact = _HYDROGEN_CONTACT if is_hydrogen else _CONTACT
        cost = self._cost[:, None] + strain + crowding(choices, self._others, contact)
        for other, steps in template.steps_from(name).items():
            if steps > 3 and other in atoms:
                cost += np.maximum(contact - length(choices - atoms[other]), 0) ** 3
        for other in closing:
            cost += _OPEN_RING_COST * (length(choices - atoms[other]) - self._length(name, other)) ** 2
        for centre in _known_centres(template):
            if name in centre and set(centre) <= set(atoms):
                cost += 1e6 * (self._hand * volume(*np.broadcast_arrays(*(atoms[atom] for atom in centre))) < 0)

        best = np.argsort(cost.round(9), axis=None, kind="stable")[: 1 if is_hydrogen else _BEAM]
        way, choice = np.unravel_index(best, cost.shape)
        self.atoms = {other: positions[way] for other, positions in self.atoms.items()} | {name: choices[way, choice]}
        self._cost = cost[way, choice]

    def _choices(self, name: str, parent: str) -> tuple[np.ndarray, np.ndarray]:
        template, centre, bond = self._template, self.atoms[parent], self._length(name, parent)
        planar, arms = template.is_planar(parent), self._bonded(parent)
        if len(arms) > 1:
            first, second, *more = (direction(position - centre) for position in arms.values())
            outward = direction(-sum(more, first + second))
            sideways = direction(cross(first, second))
            ways = [outward] if planar or more else [0.58 * outward + 0.815 * side * sideways for side in (1, -1)]
            return centre[:, None] + bond * np.stack(ways, axis=1), np.zeros(len(ways))

        # Where the residue has no atom to measure the dihedral from, any point will do.
        near, pivot = next(iter(arms.items()), ("", centre + np.array([0.1, 0, 0])))
        beyond = [position for other, position in self._bonded(near).items() if other != parent]
        reference = beyond[0] if beyond else pivot + np.array([0.03, 0.07, 0.11])
        angle = 120 if planar else 179 if template.elements[parent] == "C" and template.degree(parent) == 2 else 109.5
        flat_ends, turn = planar + (near in template.elements and template.is_planar(near)), np.radians(_TORSIONS)
        strain = [_ECLIPSING_COST * (1 + np.cos(3 * turn)), 0 * turn, _TWISTING_COST * np.sin(turn) ** 2][flat_ends]
        return place(reference[:, None], pivot[:, None], centre[:, None], bond, angle, _TORSIONS), strain

    def _bonded(self, name: str) -> dict[str, np.ndarray]:
        """The neighbours that have a place. One in another residue has no name."""
        found = {other: self.atoms[other] for other in self._template.neighbours.get(name, ()) if other in self.atoms}
        if name in self._partners:
            found[""] = np.tile(self._partners[name], (len(self._cost), 1))
        return found

    def _length(self, *names: str) -> float:
        single = bond_length(*(self._template.elements[name] for name in names))
        return single * (_CONJUGATED if all(map(self._template.is_planar, names)) else 1)
