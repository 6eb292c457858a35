"""Molecules that come with their parameters: an Amber prmtop, or an OpenMM System in XML."""

import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.forcefield import finish_system, solvent_arguments, system_arguments
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.options import GB_MODELS, Preparation, option
from openmm_ptopt.model.sources import Source, open_file
from openmm_ptopt.text import decode, expand_home, is_file, read_bytes

_GB = {"gbn2": app.GBn2, "gbn": app.GBn, "obc2": app.OBC2, "obc1": app.OBC1, "hct": app.HCT}
_RADII = {"gbn2": "mbondi3", "gbn": "bondi", "obc2": "mbondi2", "obc1": "mbondi2", "hct": "mbondi"}
_CHEMISTRY = ("forcefield", "ph", "model", "chains", "drop", "keep", "substitute", "gaps")
_FORCES = ("solvent", "salt", "surface_term", "dielectric_slope", "constraints", "hydrogen_mass")


class Parts(NamedTuple):
    topology: app.Topology
    system: openmm.System
    positions: np.ndarray
    notes: list[str]


def read_amber(source: Source, options: Preparation, base: Path) -> Parts:
    """A prmtop with the radii that it holds, in the solvent model of the options."""
    options.refuse(_CHEMISTRY, "a prmtop file, which fixes the atoms and their parameters")
    companion = _companion(source, options, base, (".inpcrd", ".rst7", ".ncrst", ".crd", ".rst"))
    notes = [f"Took the coordinates from {companion.name}."]
    with tempfile.TemporaryDirectory() as folder:  # OpenMM reads these formats by file name only
        prmtop = _prmtop(source, Path(folder) / "prmtop")
        positions = _amber_positions(companion, Path(folder) / "inpcrd")
    check_atom_count(prmtop.topology.getNumAtoms(), "Make a prmtop of the solute alone.")
    _check_count(source, prmtop.topology.getNumAtoms(), companion, len(positions))
    if prmtop.topology.getPeriodicBoxVectors() is not None:
        if any(residue.name == "HOH" for residue in prmtop.topology.residues()):
            raise InputError(
                f"{source.name} is a periodic box of water. Strip the solvent (cpptraj's strip and parmstrip do), "
                "or give the System that you want as XML."
            )
        notes.append("Ignored the periodic box.")

    solvent = options.solvent or GB_MODELS[0]
    arguments = system_arguments(options)
    if solvent in GB_MODELS:
        arguments |= solvent_arguments(options) | {"implicitSolvent": _GB[solvent]}
    radii = f"{_RADII.get(solvent)}, for which solvent {solvent} was fitted (in LEaP: set default PBRadii)"
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            system = prmtop.createSystem(**arguments)
    except Exception as error:  # OpenMM raises many types, plain Exception among them
        remedy = f"Its radii must be {radii}." if "radi" in str(error).lower() else "Is the file whole?"
        raise InputError(f"Cannot make a System from {source.name} ({error}). {remedy}") from None
    if any("GB parameters" in str(warning.message) for warning in caught):
        notes.append(f"Kept the file's GB radii, although they are not {radii}.")
    notes.append(finish_system(system, options, Path(source.name).name, solvent))
    return Parts(_split_chains(prmtop.topology), system, positions, notes)


def read_system_xml(source: Source, options: Preparation, base: Path) -> Parts:
    """A System exactly as it was saved, with the atoms of the structure file that goes with it."""
    options.refuse(_CHEMISTRY + _FORCES, "a System XML file, which fixes the atoms and their forces")
    try:
        root = ElementTree.fromstring(source.text.lstrip())  # OpenMM's own parser takes a file that is cut short
    except ElementTree.ParseError as error:
        raise InputError(f"{source.name} is not valid XML ({error}). Is the file cut short?") from None
    if root.tag != "System":
        hint = f" A force field goes in {option('forcefield')}." if root.tag == "ForceField" else ""
        raise InputError(f"{source.name} holds <{root.tag}>, not an OpenMM System.{hint}")
    companion = open_file(_companion(source, options, base, (".pdb", ".cif", ".pdbx")))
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
    _check_count(source, system.getNumParticles(), Path(companion.name), file.topology.getNumAtoms())
    if not system.usesPeriodicBoundaryConditions():
        file.topology.setPeriodicBoxVectors(None)
    notes = [f"Took the System as it is, and the atoms from {Path(companion.name).name}."]
    return Parts(file.topology, system, np.array(file.positions.value_in_unit(unit.nanometer)), notes)


def _companion(source: Source, options: Preparation, base: Path, suffixes: tuple[str, ...]) -> Path:
    """The file of coordinates: the one that was named, or the only one with the same stem."""
    if options.coordinates is not None:
        return base / expand_home(options.coordinates)
    beside = [Path(source.name).with_name(source.stem + suffix) for suffix in suffixes]
    found = [path for path in beside if is_file(path)]
    if len(found) != 1:
        raise InputError(
            f"{source.name} has no coordinates of its own. Name the file that has them, as in "
            f"{option('coordinates', (found or beside)[0].name)}."
        )
    return found[0]


def _check_count(source: Source, expected: int, companion: Path, count: int) -> None:
    if count != expected:
        raise InputError(
            f"{source.name} has {expected} atoms, but {companion} has {count}. Set {option('coordinates')} to the "
            "file that was saved with it."
        )


def _prmtop(source: Source, scratch: Path) -> app.AmberPrmtopFile:
    scratch.write_text(source.text.lstrip(), encoding="ascii", errors="replace")
    try:
        prmtop = app.AmberPrmtopFile(str(scratch))
    except Exception as error:
        raise InputError(f"{source.name} is not a whole prmtop file ({error!r}). Save it again with LEaP.") from None
    # These come last, and OpenMM would put its own values in place of those that a cut has taken.
    tables = re.findall(r"^%FLAG (?:RADII|SCREEN)\s*(?:%.*\n)*([^%]*)", source.text, re.MULTILINE)
    if [len(table.split()) for table in tables] not in ([], [prmtop.topology.getNumAtoms()] * 2):
        raise InputError(f"{source.name} is cut short in its GB radii. Save it again with LEaP.")
    return prmtop


def _amber_positions(path: Path, scratch: Path) -> np.ndarray:
    data = read_bytes(path)
    if not data.startswith(b"CDF"):
        text = decode(data, str(path))
        if (source := Source(str(path), text)).format in ("pdb", "cif"):
            return np.array([record.position for record in source.structure().records]) / 10
        lines = [line.rstrip() for line in text.rstrip().split("\n")]
        if len(lines[-1]) % 12:
            raise InputError(f"{path} does not end with a whole number of 12 columns. Is the file cut short?")
        data = "\n".join(lines).encode("ascii", errors="replace")
    scratch.write_bytes(data)
    try:
        return np.array(app.AmberInpcrdFile(str(scratch)).positions.value_in_unit(unit.nanometer), dtype=float)
    except Exception:
        raise InputError(f"{path} is not a whole inpcrd or rst7 file. Save it again with LEaP or cpptraj.") from None


def _split_chains(original: app.Topology) -> app.Topology:
    """A prmtop has no chains, so one starts at each residue that has no bond to the one before."""
    pairs = [sorted(atom.residue.index for atom in bond) for bond in original.bonds()]
    joined = {second for first, second in pairs if second == first + 1}
    topology = app.Topology()
    atoms = []
    for residue in original.residues():
        if residue.index not in joined:
            chain = topology.addChain(chr(ord("A") + topology.getNumChains() % 26))
        added = topology.addResidue(residue.name, chain, residue.id)
        atoms += [topology.addAtom(atom.name, atom.element, added) for atom in residue.atoms()]
    for first, second in original.bonds():
        topology.addBond(atoms[first.index], atoms[second.index])
    return topology
