"""Reads and writes PDB files. OpenMM's reader is not used: it forgets names such as HIP and stops at small faults."""

import io
import re
from collections import Counter
from collections.abc import Collection

from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import identify
from openmm_ptopt.model.molecule.residues import find_element
from openmm_ptopt.model.reading.atom_records import Record, Structure, choose_model, read_occupancy, read_position

_ATOM = ("ATOM", "HETATM")
_COORDINATE = re.compile(r" *[-+]?\d*\.\d* *", re.ASCII)


def parse_pdb(text: str, name: str, model: int | None = None) -> Structure:
    """One model of a PDB file. Only that model's atoms are parsed."""
    models: dict[int, list[tuple[int, str]]] = {}
    lengths: Counter[str] = Counter()
    current, announced = None, None
    for index, line in enumerate(text.split("\n"), start=1):
        line = line.lstrip()
        keyword = line[:6].upper()
        if keyword.startswith(_ATOM):
            if current is None:  # frames may also be joined with END, or all be called model 1
                current = models[_unused(announced, models)] = []
            current.append((index, line))
        elif keyword.startswith("TER") and current is not None:
            current.append((index, "TER"))
        elif keyword.startswith(("MODEL", "END")):
            number = re.match(r"MODEL\s*(\d{1,9})\b", line, re.IGNORECASE | re.ASCII)
            current, announced = None, int(number[1]) if number else None
        elif keyword == "SEQRES":
            lengths[line[11:12].strip()] += len(line[19:70].split())
    chosen, notes = choose_model(models, model, name)
    return Structure(_records(models[chosen], name), dict(lengths), notes)


def _unused(announced: int | None, models: Collection[int]) -> int:
    number = len(models) + 1 if announced is None or announced in models else announced
    while number in models:
        number += 1
    return number


def _records(lines: list[tuple[int, str]], name: str) -> list[Record]:
    records = []
    segment, segment_name = 0, ""
    for index, line in lines:
        # CHARMM and NAMD tell chains apart by a segment name, in place of TER and a chain ID.
        label = line[72:76] if line[21:22] == " " else ""
        segment += line == "TER" or label.strip() != segment_name
        segment_name = label.strip()
        if line != "TER":
            try:
                records.append(_record(line, segment))
            except ValueError:
                raise InputError(
                    f"Cannot read line {index} of {name}: {line[:80].rstrip()!r}. An atom needs its names, its residue "
                    "number, and x, y and z in columns 31 to 54. Is the file cut short, or are its columns shifted?"
                ) from None
    return records


def _record(line: str, segment: int) -> Record:
    fields = (line[30:38], line[38:46], line[46:54])
    if len(line) < 54 or not all(map(_COORDINATE.fullmatch, fields)):
        raise ValueError
    name, residue, chain = line[12:16].strip().upper(), line[17:21].strip().upper(), line[21].strip()
    if len(residue) == 4 and chain and not identify(residue) and identify(residue[:3]):
        residue, chain = residue[:3], line[20:22]  # a chain ID of two letters
    number, insertion = (line[22:27], "") if line[26].isdigit() else (line[22:26], line[26].strip())
    if not (name and residue and re.fullmatch(r" *-?[0-9A-Za-z*]+ *", number)):
        raise ValueError
    symbol = line[76:78].strip().upper()
    element = symbol if find_element(symbol) else ""
    location, occupancy = line[16].strip(), read_occupancy(line[54:60])
    return Record(
        segment, chain, number.strip(), insertion, residue, name, location, occupancy, element, read_position(*fields)
    )


def format_pdb(topology: app.Topology, positions: unit.Quantity) -> str:
    """The text of a PDB file, with the topology's own numbers and chain IDs."""
    file = io.StringIO()
    app.PDBFile.writeFile(topology, positions, file, keepIds=True)
    lines = [line for line in file.getvalue().splitlines() if not line.startswith("REMARK")]  # it holds the date
    rows = [index for index, line in enumerate(lines) if line.startswith(_ATOM)]
    # Hydrogens show every other state, but a cysteine that merely lacks HG would get it back.
    for residue in _thiolates(topology):
        for atom in residue.atoms():
            line = lines[rows[atom.index]]
            lines[rows[atom.index]] = f"{line[:17]}CYM{line[20:]}"
    return "\n".join(lines) + "\n"


def _thiolates(topology: app.Topology) -> list[app.Residue]:
    bonds = Counter(atom for bond in topology.bonds() for atom in bond if atom.name == "SG")
    residues = [atom.residue for atom, count in bonds.items() if count == 1 and atom.residue.name == "CYS"]
    return [residue for residue in residues if any(atom.element is app.element.hydrogen for atom in residue.atoms())]
