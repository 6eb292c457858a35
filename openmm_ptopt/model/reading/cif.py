"""Reads mmCIF files, with the authors' chain IDs and residue numbers, as the PDB format has them."""

import io
from collections import Counter, defaultdict
from typing import Any

from openmm.app.internal.pdbx.reader.PdbxReader import PdbxReader

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.reading.atom_records import (
    Address,
    Record,
    Structure,
    choose_model,
    read_occupancy,
    read_position,
)

Row = dict[str, str]


def parse_cif(text: str, name: str, model: int | None = None) -> Structure:
    """One model of an mmCIF file."""
    blocks: list[Any] = []
    try:
        PdbxReader(io.StringIO("".join(line.rstrip() + "\n" for line in text.split("\n")))).read(blocks)
    except Exception as error:  # the reader has no error type of its own for most faults
        raise InputError(f"{name} is not valid mmCIF ({error}). Download or save it again.") from None
    block = next((block for block in blocks if block.getObj("atom_site")), None)
    models = defaultdict(list)
    for row in _rows(block, "atom_site", name):
        number = row.get("pdbx_pdb_model_num", "1")
        models[int(number) if number.isdecimal() and len(number) < 10 else 1].append(row)
    chosen, notes = choose_model(models, model, name)
    scheme = {(row.get("pdb_strand_id", ""), row.get("seq_id")) for row in _rows(block, "pdbx_poly_seq_scheme", name)}
    segments: dict[str, int] = {}
    records = [
        _record(row, segments.setdefault(row.get("label_asym_id", ""), len(segments)), name) for row in models[chosen]
    ]
    links = [
        (_partner(row, 1), _partner(row, 2))
        for row in _rows(block, "struct_conn", name)
        if row.get("conn_type_id", "").lower().startswith(("disulf", "covale"))
        and row.get("ptnr1_symmetry", "1_555") == row.get("ptnr2_symmetry", "1_555")
    ]
    return Structure(records, dict(Counter(chain for chain, _ in scheme)), notes, links)


def _partner(row: Row, which: int) -> Address:
    def field(column: str) -> str:
        return row.get(f"ptnr{which}_auth_{column}") or row.get(f"ptnr{which}_label_{column}", "")

    return field("asym_id"), field("seq_id") + row.get(f"pdbx_ptnr{which}_pdb_ins_code", ""), field("atom_id").upper()


def _rows(block: Any, category: str, name: str) -> list[Row]:
    """A table's rows, without the values that are marked as absent."""
    table = block and block.getObj(category)
    if not table:
        return []
    columns = [str(column).lower() for column in table.getAttributeList()]
    if any(len(row) != len(columns) for row in table.getRowList()):
        raise InputError(f"The table {category} of {name} has too few or too many values. Is the file cut short?")
    return [
        {column: str(value) for column, value in zip(columns, row, strict=True) if value not in (".", "?", "", None)}
        for row in table.getRowList()
    ]


def _record(row: Row, segment: int, name: str) -> Record:
    def field(column: str) -> str:
        return row.get(f"auth_{column}") or row.get(f"label_{column}", "")

    try:
        position = read_position(row["cartn_x"], row["cartn_y"], row["cartn_z"])
        if not (field("comp_id") and field("atom_id")):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"Cannot read atom {row.get('id', '?')[:20]} of {name}: it needs its names, and numbers for x, y and z."
        ) from None
    return Record(
        segment=segment,
        chain=field("asym_id"),
        number=field("seq_id") or "1",
        insertion=row.get("pdbx_pdb_ins_code", ""),
        residue=field("comp_id").upper(),
        name=field("atom_id").upper(),
        location=row.get("label_alt_id", ""),
        occupancy=read_occupancy(row.get("occupancy", "1")),
        element=row.get("type_symbol", "").upper(),
        position=position,
    )
