"""Reads and writes PDB files. OpenMM's reader is not used: it forgets names such as HIP and stops at small faults."""

import io
import math
import re
from collections import Counter
from collections.abc import Callable, Collection

from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import identify
from openmm_ptopt.model.molecule.residues import find_element
from openmm_ptopt.model.reading.atom_records import (
    Address,
    Record,
    Structure,
    choose_model,
    read_occupancy,
    read_position,
)

_ATOM = ("ATOM", "HETATM")
_COORDINATE = re.compile(r" *[-+]?\d*\.\d* *", re.ASCII)
_PQR = re.compile(
    r"(?:ATOM|HETATM)\s*\S+\s+(\S+)\s+(\S+)\s+([A-Z]?)\s*(-?\d+)([A-Z]?)" + r"\s*([-\s]\d*\.\d+)" * 5 + r"\s*",
    re.ASCII | re.IGNORECASE,
)
_LONGEST_CONECT = 5.0  # angstroms; a record that spans more is taken to be left over from another numbering


def parse_pdb(text: str, name: str, model: int | None = None) -> Structure:
    """One model of a PDB or PQR file. Only that model's atoms are parsed."""
    models: dict[int, list[tuple[int, str]]] = {}
    lengths: Counter[str] = Counter()
    links, connections = [], []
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
        elif keyword in ("SSBOND", "LINK  ", "LINKR "):
            links += _declared(line.ljust(72))
        elif keyword == "CONECT":
            connections += [(line[6:11], line[at : at + 5]) for at in range(11, 31, 5)]
    chosen, notes = choose_model(models, model, name)
    lines = models[chosen]
    try:
        records = _records(lines, name, _record)
    except InputError:
        if not _PQR.fullmatch(lines[0][1]):
            raise
        records = _records(lines, name, _pqr_record)
    serials = [line[6:11] for _, line in lines if line != "TER"]
    return Structure(records, dict(lengths), notes, links + _connected(connections, serials, records))


def _declared(line: str) -> list[tuple[Address, Address]]:
    """The bond of an SSBOND or LINK record, unless it leads to a copy of the molecule in the crystal."""

    def address(chain: int, number: int, name: str) -> Address:
        return line[chain].strip(), line[number : number + 5].replace(" ", ""), name.strip().upper()

    if len({line[59:65].strip() or "1555", line[66:72].strip() or "1555"}) > 1:
        return []
    if line[0] in "Ss":
        return [(address(15, 17, "SG"), address(29, 31, "SG"))]
    return [(address(21, 22, line[12:16]), address(51, 52, line[42:46]))]


def _connected(
    pairs: list[tuple[str, str]], serials: list[str], records: list[Record]
) -> list[tuple[Address, Address]]:
    """The disulfides and peptide bonds among the CONECT records."""
    atoms = dict(zip(serials, records, strict=True))
    found = [(atoms[one], atoms[other]) for one, other in pairs if one in atoms and other in atoms]
    return [
        (one.address, other.address)
        for one, other in found
        if {one.name, other.name} in ({"SG"}, {"C", "N"}) and math.dist(one.position, other.position) < _LONGEST_CONECT
    ]


def _unused(announced: int | None, models: Collection[int]) -> int:
    number = len(models) + 1 if announced is None or announced in models else announced
    while number in models:
        number += 1
    return number


def _records(lines: list[tuple[int, str]], name: str, read: Callable[[str, int], Record]) -> list[Record]:
    records = []
    segment, segment_name = 0, ""
    for index, line in lines:
        # CHARMM and NAMD tell chains apart by a segment name, in place of TER and a chain ID.
        label = line[72:76] if line[21:22] == " " and read is _record else ""
        segment += line == "TER" or label.strip() != segment_name
        segment_name = label.strip()
        if line != "TER":
            try:
                records.append(read(line, segment))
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


def _pqr_record(line: str, segment: int) -> Record:
    """PQR has no columns, only spaces between its fields. Its charges and radii are not used."""
    match = _PQR.fullmatch(line)
    if match is None:
        raise ValueError
    name, residue, chain, number, insertion, *numbers = match.groups()
    return Record(
        segment, chain, number, insertion, residue.upper(), name.upper(), "", 1.0, "", read_position(*numbers[:3])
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
