"""Reads an OpenMM System in XML, with the structure file that goes with it."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openmm
from openmm import app, unit
from openmm.app.internal.unitcell import reducePeriodicBoxVectors

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.reading.coordinates import check_count, coordinates_file, files_beside, read_coordinates
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts
from openmm_ptopt.model.reading.sources import Source, open_file
from openmm_ptopt.model.reading.trajectories import trajectory_format

_FIXED = ("forcefield", "model", "solvent", "salt", "surface_term", "dielectric_slope", "constraints", "hydrogen_mass")
_STRUCTURES = (".pdb", ".cif", ".pdbx")
_NO_BOX = 0.11  # nm; files that have no box give a cell of 1 A
_ROUNDING = 1e-3  # nm, of a box in a PDB file


def read_system_xml(source: Source, options: Preparation, base: Path) -> Parts:
    """A System exactly as it was saved, with the atoms of the structure file that goes with it."""
    options.refuse(CHEMISTRY_OPTIONS + _FIXED, "a System XML file, which fixes the atoms and their forces")
    try:
        root = ElementTree.fromstring(source.text.lstrip())  # OpenMM's own parser takes a file that is cut short
    except ElementTree.ParseError as error:
        raise InputError(f"{source.name} is not valid XML ({error}). Is the file cut short?") from None
    if root.tag != "System":
        hint = f" A force field goes in {option('forcefield')}." if root.tag == "ForceField" else ""
        raise InputError(f"{source.name} holds <{root.tag}>, not an OpenMM System.{hint}")
    named = coordinates_file(source, options, base, _STRUCTURES)
    try:
        system = openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))
    except Exception as error:
        raise InputError(f"OpenMM cannot read the System in {source.name}: {error}") from None

    is_trajectory = trajectory_format(named) is not None
    beside = files_beside(source, _STRUCTURES) if is_trajectory else [named]
    if not beside:
        raise InputError(f"A trajectory does not name its atoms. Put {source.stem}.pdb beside {source.name} for that.")
    file = _read_structure(open_file(beside[0]))
    check_count(source, system.getNumParticles(), beside[0], file.topology.getNumAtoms())
    notes = [f"Took the System as it is, and the atoms from {beside[0].name}."]
    positions, box = np.array(file.positions.value_in_unit(unit.nanometer)), file.topology.getPeriodicBoxVectors()
    box = None if box is None else np.array(box.value_in_unit(unit.nanometer))
    if is_trajectory:
        positions, box, origin = read_coordinates(source, len(positions), named, options)
        notes.append(f"Took the coordinates from {origin}.")
    else:
        options.refuse(["frame"], f"{named.name}, which is no trajectory")
    is_periodic = system.usesPeriodicBoundaryConditions()
    if is_periodic and box is not None and box.diagonal().min() > _NO_BOX:
        _adopt_box(system, box, named.name, notes)
    file.topology.setPeriodicBoxVectors(system.getDefaultPeriodicBoxVectors() if is_periodic else None)
    return Parts(file.topology, system, positions, notes)


def _adopt_box(system: openmm.System, box: Floats, origin: str, notes: list[str]) -> None:
    """A System keeps the box that it was made with, while a barostat changes that of the coordinates."""
    saved = np.array([vector.value_in_unit(unit.nanometer) for vector in system.getDefaultPeriodicBoxVectors()])
    if np.abs(box - saved).max() > _ROUNDING:
        system.setDefaultPeriodicBoxVectors(*reducePeriodicBoxVectors([openmm.Vec3(*row) for row in np.tril(box)]))
        new, old = (" x ".join(f"{edge:.3f}" for edge in vectors.diagonal()) for vectors in (box, saved))
        notes.append(f"Took the box of {origin}, {new} nm, in place of the System's own, {old} nm.")


def _read_structure(companion: Source) -> app.PDBFile | app.PDBxFile:
    if companion.format not in ("pdb", "cif"):
        raise InputError(
            f"{companion.name} holds no atoms in PDB or mmCIF format, which a System needs for their names."
        )
    companion.structure()  # for its clearer errors. OpenMM's reader keeps the order of atoms and the CONECT records.
    try:
        text = "".join(line.strip() + "\n" for line in companion.text.split("\n"))
        return (app.PDBxFile if companion.format == "cif" else app.PDBFile)(io.StringIO(text))
    except Exception as error:
        raise InputError(f"OpenMM cannot read {companion.name} ({error}). Save it again with OpenMM.") from None
