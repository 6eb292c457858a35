"""The steps from each kind of input to the parts of a Model."""

from pathlib import Path

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.peptides import build_peptides
from openmm_ptopt.model.building.relaxing import relax
from openmm_ptopt.model.building.repair import repair
from openmm_ptopt.model.building.restraining import restrain
from openmm_ptopt.model.building.strain import close, relieve
from openmm_ptopt.model.limits import check_atom_count, check_before_parsing
from openmm_ptopt.model.molecule.residues import Molecule, listing
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.parameters.consistency import check_consistency
from openmm_ptopt.model.parameters.forcefield import create_system, open_library
from openmm_ptopt.model.parameters.library import Library
from openmm_ptopt.model.reading.amber import read_amber
from openmm_ptopt.model.reading.atom_records import Structure
from openmm_ptopt.model.reading.charmm import read_charmm
from openmm_ptopt.model.reading.coordinates import read_coordinates
from openmm_ptopt.model.reading.gromacs import read_gromacs
from openmm_ptopt.model.reading.prebuilt import Parts
from openmm_ptopt.model.reading.sequence import Sequence
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.model.reading.system_xml import read_system_xml
from openmm_ptopt.model.reading.trajectories import trajectory_format
from openmm_ptopt.text import expand_home

_FOR_FILES = ("model", "chains", "drop", "keep", "substitute", "gaps", "coordinates", "frame")
_TOPOLOGY_READERS = {"prmtop": read_amber, "psf": read_charmm, "top": read_gromacs}
_CLOSING_ATTEMPTS = 6
_EASY_TWIST = 25  # degrees
_KNOTTING_BRIDGES = 3  # two close a loop, and the third may pass through it


def from_sequence(sequence: Sequence, options: Preparation, base: Path) -> Parts:
    options.refuse(_FOR_FILES, "a sequence")
    library = open_library(options, base)
    molecule = build_peptides(sequence, options, library.find_templates, seed=0)
    is_closed = sequence.is_closed(options.disulfides)
    bridges = listing(f"{one[0]} with {other[0]}" for one, other in molecule.links)
    extended = "an extended chain" if len(sequence.chains) == 1 else "extended chains, side by side"
    shape = "a closed coil with trans peptide bonds" if is_closed else extended
    molecule.notes[:0] = [*sequence.notes, f"Built {sequence} as {shape}."] + [f"Disulfide bonds: {bridges}."] * bool(
        bridges
    )
    if len(molecule.links) >= _KNOTTING_BRIDGES:
        molecule.notes.append(
            "Threaded the loops between the disulfides as they fell, which dynamics may never change. For a cystine "
            "knot, start from a structure."
        )
    parts = _parameterise(molecule, library, options)
    if is_closed:
        parts = _closed(parts, sequence, options, library)
    return _restrained(_relieved(parts) if molecule.rough else parts, options)


def from_file(source: Source, options: Preparation, base: Path) -> Parts:
    if source.format == "xml":
        parts = read_system_xml(source, options, base)
    elif source.format in _TOPOLOGY_READERS:
        parts = _TOPOLOGY_READERS[source.format](source, options, base)
        _check_before_closing(parts)
        parts = _relieved(parts)
    else:
        library = open_library(options, base)
        molecule = repair(_structure(source, options, base), options, library.find_templates)
        parts = _relieved(_parameterise(molecule, library, options))
    return _restrained(parts, options)


def _structure(source: Source, options: Preparation, base: Path) -> Structure:
    """The file's atoms, where a trajectory has them if one is given."""
    trajectory = base / expand_home(options.coordinates) if options.coordinates else None
    if not (trajectory and trajectory_format(trajectory)):
        options.refuse(
            ["coordinates", "frame"], "a structure file, unless the coordinates are a trajectory of its atoms"
        )
    if source.format in ("pdb", "cif") and not (options.chains or options.drop):
        check_before_parsing(source.text, source.format == "cif", f"Choose a part with {option('chains')}.")
    structure = source.structure(options.model)
    if trajectory:
        frame = read_coordinates(source, len(structure.records), trajectory, options)
        moved = zip(structure.records, 10 * frame.positions, strict=True)
        structure.records = [record._replace(position=tuple(position)) for record, position in moved]
        structure.notes.append(f"Took the coordinates from {frame.origin}.")
    return structure


def _parameterise(molecule: Molecule, library: Library, options: Preparation) -> Parts:
    topology, positions = molecule.to_openmm()
    check_atom_count(len(positions), f"Choose a part of it with {option('chains')}.")
    system = create_system(molecule, topology, library, options)
    if rough := set(molecule.rough):
        moving = [index for index, atom in enumerate(molecule.atoms()) if atom in rough]
        positions = relax(topology, system, positions, moving=moving)
    return Parts(topology, system, positions, molecule.notes)


def _closed(parts: Parts, sequence: Sequence, options: Preparation, library: Library) -> Parts:
    """Try coils until one closes with ease, or else take the best. All have the same atoms, so one System serves."""
    sound = []
    for seed in range(_CLOSING_ATTEMPTS):
        start = (
            build_peptides(sequence, options, library.find_templates, seed).to_openmm()[1] if seed else parts.positions
        )
        closure = close(parts.topology, parts.system, start)
        sound += [] if closure.fault else [closure]
        if not closure.fault and closure.twist < _EASY_TWIST:
            break
    if sound:
        return parts._replace(positions=min(sound, key=lambda closure: closure.twist).positions)
    raise InputError(
        f"{sequence} seems impossible to close with trans peptide bonds: none of {_CLOSING_ATTEMPTS} tries did, and in "
        f"the last {closure.fault}. Check its disulfides, or start from a structure, which may have cis bonds."
    )


def _check_before_closing(parts: Parts) -> None:
    """LEaP bonds a disulfide or a ring at any length. Any other long bond means that the coordinates do not fit."""
    closable = {
        frozenset((first.index, second.index))
        for first, second in parts.topology.bonds()
        if abs(first.residue.index - second.residue.index) > 1 or first.name == second.name == "SG"
    }
    check_consistency(parts.topology, parts.system, parts.positions, exempt=closable)


def _relieved(parts: Parts) -> Parts:
    return parts._replace(positions=relieve(*parts))


def _restrained(parts: Parts, options: Preparation) -> Parts:
    return parts._replace(positions=restrain(parts.topology, parts.system, parts.positions, options, parts.notes))
