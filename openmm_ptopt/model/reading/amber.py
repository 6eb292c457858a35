"""Reads an Amber prmtop with its coordinates."""

import re
from pathlib import Path

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.molecule.graph import atom_label, residue_label, ring_seams
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.options import GB_MODELS, Preparation
from openmm_ptopt.model.parameters.forcefield import finish_system, system_arguments
from openmm_ptopt.model.parameters.solvent import standard_parameters
from openmm_ptopt.model.reading.coordinates import coordinates_file, read_coordinates
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts, split_chains
from openmm_ptopt.model.reading.scratch import scratch_file
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.units import counted

_RADII = {"gbn2": "mbondi3", "gbn": "bondi", "obc2": "mbondi2", "obc1": "mbondi2", "hct": "mbondi"}
_NECK_MODELS = ("gbn2", "gbn")  # they have screening factors of their own, and tables for a range of radii
_NECK_RANGE, _OTHER_RANGE = (1.0, 2.0), (0.1, np.inf)  # angstroms


def read_amber(source: Source, options: Preparation, base: Path) -> Parts:
    """A prmtop with the radii that it holds, in the solvent model of the options."""
    options.refuse(("forcefield", *CHEMISTRY_OPTIONS), "a prmtop file, which fixes the atoms and their parameters")
    companion = coordinates_file(source, options, base, (".inpcrd", ".rst7", ".ncrst", ".crd", ".rst"))
    prmtop, tables = _prmtop(source)
    check_atom_count(prmtop.topology.getNumAtoms(), "Make a prmtop of the solute alone.")
    frame = read_coordinates(source, prmtop.topology.getNumAtoms(), companion, options)
    notes = [f"Took the coordinates from {frame.origin}."]
    waters = sum(residue.name == "HOH" for residue in prmtop.topology.residues())
    if prmtop.topology.getPeriodicBoxVectors() is not None:
        if waters:
            raise InputError(
                f"{source.name} is a periodic box of water. Strip the solvent (cpptraj's strip and parmstrip do), "
                "or give the System that you want as XML."
            )
        notes.append("Ignored the periodic box.")
    elif waters:
        notes.append(f"Simulating {counted(waters, 'water')} of the prmtop within the implicit solvent.")
    try:
        system = prmtop.createSystem(**system_arguments(options))
    except Exception as error:  # OpenMM raises many types, plain Exception among them
        raise InputError(f"Cannot make a System from {source.name} ({error}). Is the file whole?") from None
    _split_constant_torsions(system)
    _note_missing_maps(system, prmtop.topology, notes)

    topology, solvent = split_chains(prmtop.topology), options.solvent_model
    born = _born_parameters(source, topology, tables, solvent, notes) if solvent in GB_MODELS else None
    notes.append(finish_system(system, topology, options, Path(source.name).name, solvent, born))
    return Parts(topology, system, frame.positions, notes)


def _prmtop(source: Source) -> tuple[app.AmberPrmtopFile, dict[str, np.ndarray]]:
    """The file, and its tables of GB radii and screening factors if it has them."""
    found = re.findall(r"^%FLAG (RADII|SCREEN)\s*(?:%.*\n)*([^%]*)", source.text, re.MULTILINE)
    try:
        with scratch_file(source.text.lstrip()) as path:
            prmtop = app.AmberPrmtopFile(path)
        tables = {flag: np.array(table.split(), dtype=float) for flag, table in found}
    except Exception as error:
        raise InputError(f"{source.name} is not a whole prmtop file ({error!r}). Save it again with LEaP.") from None
    if [len(table) for table in tables.values()] not in ([], [prmtop.topology.getNumAtoms()] * 2):  # they come last
        raise InputError(f"{source.name} is cut short in its GB radii. Save it again with LEaP.")
    return prmtop, tables


def _split_constant_torsions(system: openmm.System) -> None:
    """Some of LEaP's libraries have terms of periodicity 0, which OpenMM refuses. Two opposite ones add up to each."""
    for force in system.getForces():
        for index in range(force.getNumTorsions()) if isinstance(force, openmm.PeriodicTorsionForce) else ():
            *atoms, periodicity, phase, barrier = force.getTorsionParameters(index)
            if periodicity == 0:
                half = barrier * (1 + np.cos(phase._value)) / 2
                force.setTorsionParameters(index, *atoms, 1, 0, half)
                force.addTorsion(*atoms, 1, np.pi, half)


def _note_missing_maps(system: openmm.System, topology: app.Topology, notes: list[str]) -> None:
    """LEaP gives no CMAP term to the two residues between which it closes a ring."""
    forces = [force for force in system.getForces() if isinstance(force, openmm.CMAPTorsionForce)]
    mapped = {force.getTorsionParameters(index)[3] for force in forces for index in range(force.getNumTorsions())}
    alphas = [
        atom for seam in ring_seams(topology) for end in seam for atom in end.residue.atoms() if atom.name == "CA"
    ]
    if mapped and (bare := [residue_label(atom.residue) for atom in alphas if atom.index not in mapped]):
        notes.append(
            f"Left out, as the file does, the CMAP terms of {listing(bare)}, where LEaP closed the ring. Built from "
            "its sequence or from a PDB file, the ring has them all."
        )


def _born_parameters(
    source: Source, topology: app.Topology, tables: dict[str, np.ndarray], solvent: str, notes: list[str]
) -> np.ndarray:
    fitted = f"{_RADII[solvent]}, for which solvent {solvent} was fitted (in LEaP: set default PBRadii)"
    if not tables:
        raise InputError(f"{source.name} has no GB radii. Its radii must be {fitted}.")
    radii, (low, high) = tables["RADII"], _NECK_RANGE if solvent in _NECK_MODELS else _OTHER_RANGE
    unusable = [
        f"{radius:g} A for {atom_label(atom)}"
        for atom, radius in zip(topology.atoms(), radii, strict=True)
        if not low <= radius <= high
    ]
    if unusable:
        raise InputError(
            f"{source.name} has GB radii that solvent {solvent} cannot use: {listing(unusable, 3)}. Its radii must be "
            f"{fitted}."
        )
    standard = standard_parameters(topology, solvent)
    parameters = standard.copy()
    parameters[:, 0] = radii / 10
    if solvent not in _NECK_MODELS:
        parameters[:, 1] = tables["SCREEN"]
    if np.abs(parameters - standard).max() > 1e-4:
        notes.append(f"Kept the file's GB radii, although they are not {fitted}.")
    return parameters
