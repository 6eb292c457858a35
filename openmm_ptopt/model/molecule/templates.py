"""A residue beyond the standard ones, as a force field's template describes it: atoms and bonds, but no geometry."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True, eq=False)
class Template:
    name: str
    elements: dict[str, str]  # by the atom's name, in capitals
    bonds: list[tuple[str, str]]
    outward: frozenset[str]  # the atoms that are bonded to other residues

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for first, second in self.bonds:
            found[first].append(second)
            found[second].append(first)
        return {name: found[name] for name in self.elements}

    @property
    def heavy(self) -> list[str]:
        return [name for name, element in self.elements.items() if element != "H"]

    @property
    def is_amino_acid(self) -> bool:
        """Whether it is an alpha-amino acid, with no bond to another residue but its peptide bonds."""
        backbone = {"N", "C"} <= set(self.neighbours.get("CA", ())) and "O" in self.neighbours["C"]
        return backbone and bool(self.outward) and self.outward <= {"N", "C"}

    def hydrogens_on(self, name: str) -> list[str]:
        return [other for other in self.neighbours[name] if self.elements[other] == "H"]

    def with_charged_ends(self, *, start: bool, end: bool) -> "Template":
        """This amino acid as the first residue of a chain, or as the last."""
        added = {"H2": "N", "H3": "N"} if start and "N" in self.outward else {}
        added |= {"OXT": "C"} if end and "C" in self.outward else {}
        return Template(
            self.name,
            self.elements | {name: name[0] for name in added},
            self.bonds + [(parent, name) for name, parent in added.items()],
            self.outward - set(added.values()),
        )

    def degree(self, name: str) -> int:
        return len(self.neighbours[name]) + (name in self.outward)

    def is_planar(self, name: str) -> bool:
        """A carbon with three neighbours, or a nitrogen that is conjugated with one."""
        if self.elements[name] == "N" and self.degree(name) < 4:
            carbons = [other for other in self.neighbours[name] if self.elements[other] == "C"]
            return name in self.outward or any(map(self.is_planar, carbons))
        return self.elements[name] == "C" and self.degree(name) == 3

    def steps_from(self, *names: str) -> dict[str, int]:
        """The number of bonds from the nearest of these atoms to each atom, the nearest first."""
        steps = dict.fromkeys(names, 0)
        queue = list(names)
        for name in queue:
            for other in self.neighbours[name]:
                if other not in steps:
                    steps[other] = steps[name] + 1
                    queue.append(other)
        return steps

    def chiral_centres(self) -> list[str]:
        """The carbons whose four neighbours all lead to different things."""
        labels: dict[str, object] = {name: (element, name in self.outward) for name, element in self.elements.items()}
        for _ in self.elements:  # each round tells apart atoms that differ one bond further away
            around = {name: (labels[name], *sorted(str(labels[n]) for n in self.neighbours[name])) for name in labels}
            numbers = {label: number for number, label in enumerate(dict.fromkeys(around.values()))}
            labels = {name: numbers[label] for name, label in around.items()}
        carbons = [name for name, element in self.elements.items() if element == "C"]
        return [name for name in carbons if len({labels[other] for other in self.neighbours[name]}) == 4]


FindTemplates = Callable[[str], list[Template]]  # from a residue's name to the forms that the force field has of it
