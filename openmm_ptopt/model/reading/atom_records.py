"""Atom records as a structure file lists them, and the choice of one model and one location for each atom."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import Link, Residue, listing
from openmm_ptopt.model.options import option

_FARTHEST = 1e6  # angstroms

Address = tuple[str, str, str]  # of an atom: its chain, its residue's number with the insertion code, and its name


class Record(NamedTuple):
    segment: int  # counts the marks, such as TER, that end a chain
    chain: str
    number: str
    insertion: str
    residue: str
    name: str
    location: str
    occupancy: float
    element: str
    position: tuple[float, ...]  # angstroms

    @property
    def address(self) -> Address:
        return self.chain, self.number + self.insertion, self.name


@dataclass
class Structure:
    """One model of a file. `lengths` has the number of residues that the header declares for each chain."""

    records: list[Record]
    lengths: dict[str, int]
    notes: list[str] = field(default_factory=list)
    links: list[tuple[Address, Address]] = field(default_factory=list)  # the bonds that the file declares

    def links_among(self, residues: list[Residue]) -> list[Link]:
        """The declared bonds between these residues. One that could mean several of them is left out."""
        owners = defaultdict(list)
        for residue in residues:
            owners[residue.chain, residue.number + residue.insertion].append(residue)
        return [
            ((owners[one[:2]][0], one[2]), (owners[other[:2]][0], other[2]))
            for one, other in dict.fromkeys(tuple(sorted(link)) for link in self.links)
            if len(owners[one[:2]]) == len(owners[other[:2]]) == 1
        ]

    def residues(self) -> list[Residue]:
        """The residues in the file's order, under the file's names."""
        weights: Counter[str] = Counter()
        for record in self.records:
            weights[record.location] += round(100 * record.occupancy)
        residues = []
        chosen = defaultdict(list)
        for group in _group(self.records):
            # One label for the whole file, where it can be, keeps neighbours in the same conformer.
            labels = sorted({record.location for record in group} - {""})
            label = max(labels, key=weights.__getitem__, default="")
            residues.append(_residue(_at_location(group, label)))
            if len(labels) > 1 and len(residues[-1].heavy()) > 1:
                chosen[label].append(residues[-1])
        if len({residue.chain for residue in residues}) > 1:
            for residue in residues:
                residue.one_of_several = bool(residue.chain)
        self.notes += [f"Took alternate location {label} for {listing(those)}." for label, those in chosen.items()]
        return residues


def choose_model(numbers: Collection[int], wanted: int | None, name: str) -> tuple[int, list[str]]:
    """The number of the model to read, and a note if there was a choice."""
    if not numbers:
        raise InputError(f"{name} holds no atoms. Check that it is a whole PDB or mmCIF file.")
    number = next(iter(numbers)) if wanted is None else wanted
    if number not in numbers:
        held = f"models {min(numbers)} to {max(numbers)}" if len(numbers) > 1 else f"only model {min(numbers)}"
        raise InputError(
            f"There is no model {number} in {name}, which has {held}. Change the option {option('model')}."
        )
    return number, [f"Took model {number} of {len(numbers)}."] if len(numbers) > 1 else []


def read_position(*texts: str) -> tuple[float, ...]:
    """Raises ValueError unless these are finite numbers."""
    position = tuple(map(float, texts))
    if not all(abs(x) < _FARTHEST for x in position):
        raise ValueError
    return position


def read_occupancy(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else 1.0
    except ValueError:
        return 1.0


def _group(records: list[Record]) -> list[list[Record]]:
    groups: list[list[Record]] = []
    seen: dict[tuple[object, ...], list[Record]] = {}
    for record in records:
        place = record[:4]
        group = seen.get(place)
        # An alternate location may have another residue name, and some programs list hydrogens after all the rest.
        belongs = group is not None and (
            (record.location and (group[-1].location or group[-1].residue == record.residue))
            or (record.residue == group[-1].residue and (group is groups[-1] or record.element == "H"))
        )
        if not belongs:
            groups.append([])
            seen[place] = groups[-1]
        seen[place].append(record)
    return groups


def _at_location(group: list[Record], label: str) -> list[Record]:
    records = [record for record in group if record.location in ("", label)]
    for name in sorted({"N", "CA", "C"} - {record.name for record in records}):  # these cannot be rebuilt
        records += [record for record in group if record.name == name][:1]
    return records


def _residue(records: list[Record]) -> Residue:
    first = next((record for record in records if record.location), records[0])
    residue = Residue(first.residue, first.chain, first.number, first.insertion, segment=first.segment)
    for index, record in enumerate(records):
        element = (
            "H" if record.element == "D" else record.element or _guess_element(record.name, alone=len(records) == 1)
        )
        name = f"{record.name}#{index}" if record.name in residue.atoms else record.name
        residue.add(name, np.array(record.position) / 10, element)
    return residue


def _guess_element(name: str, alone: bool) -> str:
    letters = "".join(filter(str.isalpha, name))
    return letters[:2] if alone or letters[:2] in ("CL", "BR", "SE") else letters[:1]
