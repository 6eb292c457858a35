"""Reads an Amber prmtop with its coordinates."""

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.options import GB_MODELS, Preparation
from openmm_ptopt.model.parameters.forcefield import finish_system, solvent_arguments, system_arguments
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts, check_count, coordinates_file
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.text import decode, read_bytes

_GB = {"gbn2": app.GBn2, "gbn": app.GBn, "obc2": app.OBC2, "obc1": app.OBC1, "hct": app.HCT}
_RADII = {"gbn2": "mbondi3", "gbn": "bondi", "obc2": "mbondi2", "obc1": "mbondi2", "hct": "mbondi"}


def read_amber(source: Source, options: Preparation, base: Path) -> Parts:
    """A prmtop with the radii that it holds, in the solvent model of the options."""
    options.refuse(CHEMISTRY_OPTIONS, "a prmtop file, which fixes the atoms and their parameters")
    companion = coordinates_file(source, options, base, (".inpcrd", ".rst7", ".ncrst", ".crd", ".rst"))
    notes = [f"Took the coordinates from {companion.name}."]
    with tempfile.TemporaryDirectory() as folder:  # OpenMM reads these formats by file name only
        prmtop = _prmtop(source, Path(folder) / "prmtop")
        positions = _amber_positions(companion, Path(folder) / "inpcrd")
    check_atom_count(prmtop.topology.getNumAtoms(), "Make a prmtop of the solute alone.")
    check_count(source, prmtop.topology.getNumAtoms(), companion, len(positions))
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
