"""Which parts of a molecule can move without the others, by its bonds and its System."""

from collections import Counter
from collections.abc import Iterator, Set

import openmm
from openmm import app

from openmm_ptopt.model.molecule.graph import neighbours_of
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry

_LONGEST_BOND = 0.25  # nm; a longer spring is a restraint
_LOCKING_BARRIER = 50.0  # kJ/mol, twofold: above those of disulfides and phenols, and below that of an amide
_LARGEST_SMALL_RING = 7


class Skeleton:
    """Virtual sites are no part of it: they go where their parents go."""

    def __init__(self, topology: app.Topology, system: openmm.System) -> None:
        self.atoms = sorted(topology.atoms(), key=lambda atom: atom.index)
        self.stereochemistry = Stereochemistry(topology)
        indices = range(len(self.atoms))
        self._parents = {atom: _parents(system, atom) for atom in indices if system.isVirtualSite(atom)}
        self._fixed = {atom for atom in indices if system.getParticleMass(atom)._value == 0}
        constraints = [system.getConstraintParameters(index) for index in range(system.getNumConstraints())]
        self._constraints = [(first, second) for first, second, _ in constraints]
        self.neighbours = {
            atom: [other for other in others if other not in self._parents]
            for atom, others in enumerate(neighbours_of(topology))
            if atom not in self._parents
        }
        self._add_missing_bonds([*_springs(system), *constraints])
        self._locked = self._double_bonds(system) | {frozenset(row[1:3]) for row in self.stereochemistry.peptide_bonds}

    def is_heavy(self, atom: int) -> bool:
        element = self.atoms[atom].element
        return element is None or element.atomic_number > 1

    def is_locked(self, first: int, second: int) -> bool:
        """Whether a turn about this bond would make another isomer."""
        return frozenset((first, second)) in self._locked

    def reached(self, start: int, *barred: int, steps: int | None = None) -> dict[int, int]:
        """The atoms that bonds lead to without passing those barred, each with the number of bonds on the way."""
        distances, queue = {start: 0}, [start]
        for atom in queue:
            for other in self.neighbours[atom]:
                if other not in distances and other not in barred and distances[atom] != steps:
                    distances[other] = distances[atom] + 1
                    queue.append(other)
        return distances

    def beyond(self, near: int, far: int, steps: int | None = None) -> Set[int] | None:
        """The atoms on the far side of a bond, or None if they lead back to the near one."""
        side = self.reached(far, near, steps=steps).keys()
        return side if sum(other in side for other in self.neighbours[near]) == 1 else None

    def is_in_small_ring(self, first: int, second: int) -> bool:
        return self.beyond(first, second, _LARGEST_SMALL_RING - 2) is None

    def molecules(self) -> Iterator[Set[int]]:
        left = set(self.neighbours)
        while left:
            yield (molecule := self.reached(min(left)).keys())
            left -= molecule

    def body(self, atoms: Set[int], axis: Set[int] = frozenset()) -> tuple[int, ...] | None:
        """The atoms with their virtual sites, if they can turn as one while those of the axis stay where they are.

        Only a constraint along the axis may leave the body. Any other would keep its length at a hinge, but neither the
        velocities that it allows nor its share in the weight of a conformation.
        """
        if any((i in atoms) != (j in atoms) and {i, j} != axis for i, j in self._constraints):
            return None
        sites = [site for site, parents in self._parents.items() if any(each in atoms for each in parents - axis)]
        if self._fixed & set(atoms) or any(self._parents[site] - axis - set(atoms) for site in sites):
            return None
        return tuple(sorted([*atoms, *sites]))

    def _add_missing_bonds(self, pairs: list[tuple[int, int, openmm.unit.Quantity]]) -> None:
        """A topology from a file may lack some. Springs and constraints across an angle are none."""
        for first, second, length in sorted(pairs, key=lambda pair: pair[2]._value):
            is_bond = length._value < _LONGEST_BOND and not self._parents.keys() & {first, second}
            if is_bond and second not in self.reached(first, steps=2):
                self.neighbours[first].append(second)
                self.neighbours[second].append(first)

    def _double_bonds(self, system: openmm.System) -> set[frozenset[int]]:
        barriers: Counter[frozenset[int]] = Counter()
        for force in system.getForces():
            for index in range(force.getNumTorsions() if isinstance(force, openmm.PeriodicTorsionForce) else 0):
                a, b, c, d, periodicity, _, k = force.getTorsionParameters(index)
                if periodicity == 2 and a in self.neighbours.get(b, ()) and d in self.neighbours.get(c, ()):
                    barriers[frozenset((b, c))] += 2 * abs(k._value)
        return {bond for bond, barrier in barriers.items() if barrier > _LOCKING_BARRIER}


def _springs(system: openmm.System) -> Iterator[tuple[int, int, openmm.unit.Quantity]]:
    for force in system.getForces():
        for index in range(force.getNumBonds() if isinstance(force, openmm.HarmonicBondForce) else 0):
            yield force.getBondParameters(index)[:3]


def _parents(system: openmm.System, atom: int) -> set[int]:
    """The real atoms that a particle's position follows from."""
    if not system.isVirtualSite(atom):
        return {atom}
    site = system.getVirtualSite(atom)
    return set().union(*(_parents(system, site.getParticle(index)) for index in range(site.getNumParticles())))
