"""Reads an OpenMM System in XML, with the structure file that goes with it."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts, check_count, coordinates_file
from openmm_ptopt.model.reading.sources import Source, open_file

_FORCES = ("solvent", "salt", "surface_term", "dielectric_slope", "constraints", "hydrogen_mass")


def read_system_xml(source: Source, options: Preparation, base: Path) -> Parts:
    """A System exactly as it was saved, with the atoms of the structure file that goes with it."""
    options.refuse(CHEMISTRY_OPTIONS + _FORCES, "a System XML file, which fixes the atoms and their forces")
    try:
        root = ElementTree.fromstring(source.text.lstrip())  # OpenMM's own parser takes a file that is cut short
    except ElementTree.ParseError as error:
        raise InputError(f"{source.name} is not valid XML ({error}). Is the file cut short?") from None
    if root.tag != "System":
        hint = f" A force field goes in {option('forcefield')}." if root.tag == "ForceField" else ""
        raise InputError(f"{source.name} holds <{root.tag}>, not an OpenMM System.{hint}")
    companion = open_file(coordinates_file(source, options, base, (".pdb", ".cif", ".pdbx")))
    try:
        system = openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))
    except Exception as error:
        raise InputError(f"OpenMM cannot read the System in {source.name}: {error}") from None
    companion.structure()  # for its clearer errors. OpenMM's reader keeps the order of atoms and the CONECT records.
    try:
        text = "".join(line.strip() + "\n" for line in companion.text.split("\n"))
        file = (app.PDBxFile if companion.format == "cif" else app.PDBFile)(io.StringIO(text))
    except Exception as error:
        raise InputError(f"OpenMM cannot read {companion.name} ({error}). Save it again with OpenMM.") from None
    check_count(source, system.getNumParticles(), Path(companion.name), file.topology.getNumAtoms())
    if not system.usesPeriodicBoundaryConditions():
        file.topology.setPeriodicBoxVectors(None)
    notes = [f"Took the System as it is, and the atoms from {Path(companion.name).name}."]
    return Parts(file.topology, system, np.array(file.positions.value_in_unit(unit.nanometer)), notes)
