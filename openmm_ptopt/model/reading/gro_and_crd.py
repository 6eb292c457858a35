"""Reads the structure files of GROMACS and of CHARMM."""

from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.reading.atom_records import Record, Structure, choose_model, read_position
from openmm_ptopt.model.reading.scratch import scratch_file


def parse_gro(text: str, name: str, model: int | None = None) -> Structure:
    """One frame of a gro file, which has no chains and no elements."""
    title, *lines = text.split("\n")
    try:
        with scratch_file("\n".join([title, *(line.rstrip() for line in lines if line.strip())])) as path:
            file = app.GromacsGroFile(path)
    except Exception as error:  # OpenMM raises plain Exception
        raise InputError(f"{name} is not a whole gro file ({str(error).strip()[:120]}). Is it cut short?") from None
    chosen, notes = choose_model(range(1, file.getNumFrames() + 1), model, name)
    positions = file.getPositions(frame=chosen - 1).value_in_unit(unit.angstrom)
    if len(positions) != len(file.atomNames):
        raise InputError(f"The frames of {name} differ in their numbers of atoms. Save the one that you need.")
    records = [
        Record(0, "", str(number), "", residue.upper(), atom.upper(), "", 1.0, "", tuple(position))
        for number, residue, atom, position in zip(
            file.residueIds, file.residueNames, file.atomNames, positions, strict=True
        )
    ]
    return Structure(records, {}, notes)


def parse_crd(text: str, name: str, model: int | None = None) -> Structure:
    """A CHARMM card file, with its segments as chains. OpenMM's reader drops the residues' own numbers."""
    choose_model([1], model, name)
    count, *rows = (line.upper().split() for line in text.split("\n") if line.strip()[:1] not in ("", "*"))
    try:
        records = [
            Record(0, segment, number, "", residue, atom, "", 1.0, "", read_position(x, y, z))
            for _, _, residue, atom, x, y, z, segment, number, _ in rows
        ]
    except ValueError:
        records = []
    if not records or int(count[0]) not in (0, len(records)):
        raise InputError(f"{name} is not a whole CHARMM coordinate file of {count[0]} atoms. Is it cut short?")
    return Structure(records, {})
