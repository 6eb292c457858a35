"""The molecule while it is being prepared: residues that hold their atoms by name, and the links between them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from openmm import app

from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS, CAPS
from openmm_ptopt.model.molecule.graph import connected
from openmm_ptopt.model.molecule.templates import Template


@dataclass(eq=False)
class Residue:
    name: str
    chain: str
    number: str
    insertion: str = ""
    segment: int = 0  # changes where the file marks the end of a chain
    one_of_several: bool = False  # chains, so that messages have to name its own
    atoms: dict[str, np.ndarray] = field(default_factory=dict)  # in nm; a repeated name ends in # and a number
    elements: dict[str, str] = field(default_factory=dict)
    bonds: list[tuple[str, str]] = field(default_factory=list)
    state: str | None = None  # of protonation, by its Amber name
    mirrored: bool = False  # a D-residue
    verbatim: bool = False  # kept as it is, not repaired
    template: Template | None = field(default=None, repr=False)  # of a residue beyond the standard ones
    previous: "Residue | None" = field(default=None, repr=False)  # across the peptide bond at N
    next: "Residue | None" = field(default=None, repr=False)  # across the peptide bond at C

    def __str__(self) -> str:
        return f"{self.name} {self.number}{self.insertion}" + (f" of chain {self.chain}" if self.one_of_several else "")

    @property
    def selector(self) -> str:
        """How an option names this residue."""
        return f"{self.chain}:{self.number}{self.insertion}".removeprefix(":")

    @property
    def is_standard(self) -> bool:
        return not self.verbatim and (self.name in AMINO_ACIDS or self.name in CAPS)

    @property
    def is_amino_acid(self) -> bool:
        return not self.verbatim and self.name in AMINO_ACIDS

    @property
    def is_repaired_amino_acid(self) -> bool:
        """A standard one, or one with a template."""
        return self.template.is_amino_acid if self.template else self.is_amino_acid

    @property
    def is_imino(self) -> bool:
        """Whether its N carries a carbon in place of a hydrogen, as proline's does."""
        if self.template:
            return len(set(self.template.neighbours.get("N", ())).intersection(self.template.heavy)) > 1
        return self.name == "PRO"

    @property
    def hand(self) -> int:
        return -1 if self.mirrored else 1

    def add(self, name: str, position: np.ndarray, element: str | None = None) -> None:
        self.atoms[name] = position
        self.elements[name] = name[0] if element is None else element

    def remove(self, name: str) -> np.ndarray:
        del self.elements[name]
        return self.atoms.pop(name)

    def heavy(self) -> dict[str, np.ndarray]:
        return {name: position for name, position in self.atoms.items() if self.elements[name] != "H"}

    def neighbour(self, name: str, step: int) -> "Residue":
        """A new residue without atoms, numbered to go before (-1) or after (1) this one."""
        number = str(int(self.number) + step) if re.fullmatch(r"-?\d{1,9}", self.number) else self.number
        return Residue(name, self.chain, number, segment=self.segment, one_of_several=self.one_of_several)

    def join(self, following: "Residue") -> None:
        """Make a peptide bond to the following residue."""
        self.next, following.previous = following, self


Atom = tuple[Residue, str]
Link = tuple[Atom, Atom]


@dataclass
class Molecule:
    chains: list[list[Residue]]
    links: list[Link] = field(default_factory=list)  # between residues, other than peptide bonds
    notes: list[str] = field(default_factory=list)
    rough: list[Atom] = field(default_factory=list)  # placed only roughly, and yet to be relaxed

    def residues(self) -> Iterator[Residue]:
        return (residue for chain in self.chains for residue in chain)

    def atoms(self) -> list[Atom]:
        """In the order of `to_openmm`."""
        return [(residue, name) for residue in self.residues() for name in residue.atoms]

    def pieces(self) -> list[list[list[Residue]]]:
        """The chains, grouped by the links that hold them together."""
        number = {residue: index for index, chain in enumerate(self.chains) for residue in chain}
        groups = connected(range(len(self.chains)), ((number[one[0]], number[other[0]]) for one, other in self.links))
        return [[self.chains[index] for index in group] for group in groups]

    def to_openmm(self) -> tuple[app.Topology, np.ndarray]:
        """The Topology, and the positions in nm."""
        topology = app.Topology()
        atoms = {}
        for residues in self.chains:
            chain = topology.addChain(residues[0].chain or " ")
            for residue in residues:
                added = topology.addResidue(residue.name, chain, residue.number, residue.insertion)
                for name in residue.atoms:
                    element = find_element(residue.elements[name])
                    atoms[residue, name] = topology.addAtom(name.partition("#")[0], element, added)
        for residue in self.residues():
            if residue.previous:
                topology.addBond(atoms[residue.previous, "C"], atoms[residue, "N"])
            for first, second in residue.bonds:
                topology.addBond(atoms[residue, first], atoms[residue, second])
        for one, other in self.links:
            topology.addBond(atoms[one], atoms[other])
        return topology, np.array([residue.atoms[name] for residue, name in atoms])


def atom_name(atom: Atom) -> str:
    return f"{atom[1]} of {atom[0]}"


def find_element(symbol: str) -> app.Element | None:
    try:
        return app.Element.getBySymbol(symbol)
    except KeyError:
        return None


def listing(items: Iterable[object], most: int | None = None) -> str:
    """The items in a sentence: "a, b and c"."""
    words = [str(item) for item in items]
    if most is not None and len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
