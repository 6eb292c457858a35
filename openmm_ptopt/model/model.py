"""The molecule to simulate, and the ways to get one."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import assembly
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.model.parameters.consistency import check_consistency
from openmm_ptopt.model.reading.pdb import format_pdb
from openmm_ptopt.model.reading.prebuilt import Parts
from openmm_ptopt.model.reading.sequence import Sequence, parse_sequence
from openmm_ptopt.model.reading.sources import is_sequence, load_structure, open_source
from openmm_ptopt.text import expand_home

logger = logging.getLogger(__name__)

_LONGEST_NAME = 40
# Notes of what may not be the molecule that was meant. As warnings, they show where logging is not set up.
_DOUBTS = ("Dropped ions", "Cut bonds", "Joined", "Took for a peptide", "Took the box", "Left open", "Left out angles",
           "Left out the topology's", "Left out, as", "Charged the ends", "Strain remains", "Threaded",
           "Simulating")  # fmt: skip


class Model:
    """A molecule ready to simulate: its `topology`, its `system` of stock forces and its starting `positions`.

    Any System is allowed. `name` is for titles, and `notes` has a sentence for each change made in preparation.
    """

    def __init__(
        self,
        topology: app.Topology,
        system: openmm.System,
        positions: Any,
        *,
        name: str = "molecule",
        notes: Iterable[str] = (),
    ) -> None:
        if hasattr(topology, "to_openmm"):  # an MDTraj topology
            topology = topology.to_openmm()
        if not isinstance(topology, app.Topology) or not isinstance(system, openmm.System):
            raise InputError(
                f"Model takes an OpenMM Topology, a System and positions, but got a {type(topology).__name__} and a "
                f"{type(system).__name__}. For a sequence or a file, use Model.from_sequence or Model.from_file."
            )
        self.topology = topology
        self.system = system
        self.positions = unit.Quantity(_in_nanometers(positions), unit.nanometer)
        if not isinstance(name, str) or isinstance(notes, str):
            raise InputError("A model's name must be a text, and its notes a list of texts.")
        self.name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
        self.notes = tuple(notes)
        sizes = (topology.getNumAtoms(), system.getNumParticles(), len(self.positions))
        if len(set(sizes)) > 1:
            raise InputError(
                "The topology has {} atoms, the System {} particles, and there are {} positions. "
                "Make all three from the same molecule.".format(*sizes)
            )
        if any(isinstance(force, openmm.CustomGBForce | openmm.GBSAOBCForce) for force in system.getForces()):
            check_atom_count(sizes[0], "Simulate a part of it.")
        check_consistency(topology, system, self.positions._value)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.topology.getNumResidues()} residues, {self.topology.getNumAtoms()} atoms>"

    @classmethod
    def from_sequence(cls, text: str, **options: Any) -> Self:
        """From text such as "GYDPETGTWG", "ACE-Ala-NME", "cyclo(GRGDSP)", "KLVFFAE:KLVFFAE" or FASTA.

        The options are forcefield, solvent, salt, surface_term, dielectric_slope, constraints, hydrogen_mass, ph,
        disulfides, restraints and confine, as in `ptopt prepare --help`.
        """
        return cls._announce(*_build(parse_sequence(text), Preparation.of(options), Path()))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """From a structure, FASTA, prmtop, PSF, GROMACS top or System XML file, or from a PDB ID.

        The options are those of `from_sequence`, and model, chains, drop, keep, substitute, gaps, coordinates and
        frame.
        """
        return cls._announce(*_read(path, Preparation.of(options), Path()))

    @classmethod
    def from_openmmtools(cls, state: Any, sampler_state: Any = None, topology: app.Topology | None = None) -> Self:
        """From a ThermodynamicState and a SamplerState, or from one of openmmtools' test systems.

        The state's temperature and thermostat are left behind. Without a topology, all atoms are one residue.
        Of a list of states, which `HamiltonianExchange` takes too, the first gives the System.
        """
        from openmm_ptopt.model.reading.openmmtools import convert

        return cls._announce(*convert(state, sampler_state, topology))

    def write_pdb(self, path: str | os.PathLike[str]) -> None:
        """Write the molecule as it is simulated, with its own residue numbers."""
        try:
            text = format_pdb(self.topology, self.positions)
            expand_home(path).write_text(text, encoding="ascii", errors="replace")
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None

    @classmethod
    def _announce(cls, parts: Parts, name: str) -> Self:
        model = cls(parts.topology, parts.system, parts.positions, name=name, notes=parts.notes)
        for note in model.notes:
            logger.log(logging.WARNING if note.startswith(_DOUBTS) else logging.INFO, "%s", note)
        return model


def load_model(source: str | os.PathLike[str], *, base: Path = Path(), **options: Any) -> Model:
    """From a sequence, a file or a PDB ID. Paths, also those among the options, are relative to `base`."""
    preparation = Preparation.of(options)
    if not is_sequence(source, base):
        return Model._announce(*_read(source, preparation, base))
    text = str(source)
    could_be_file = len(text.split()) == 1 and len(text) <= _LONGEST_NAME
    sequence = _sequence_in(text, f"There is no file {text}") if could_be_file else parse_sequence(text)
    if could_be_file and text.isalpha() and text.islower():
        sequence.notes.append(f"Took for a peptide the word {text}, since there is no file of that name.")
    return Model._announce(*_build(sequence, preparation, base))


def load_reference(reference: Any) -> tuple[app.Topology, np.ndarray]:
    """The topology and positions in nm of a structure file, a PDB ID, a Model or an mdtraj trajectory's first frame."""
    if isinstance(reference, Model):
        return reference.topology, _in_nanometers(reference.positions)
    if hasattr(reference, "xyz") and len(reference) and reference.topology is not None:
        return reference.topology.to_openmm(), reference.xyz[0].astype(float)
    return load_structure(reference)


def _sequence_in(text: str, alternative: str) -> Sequence:
    """Parse text that may have been meant as something else, which the error then says."""
    try:
        return parse_sequence(text)
    except InputError as error:
        raise InputError(f"{alternative}, and it cannot be read as a sequence. {error}") from None


def _build(sequence: Sequence, options: Preparation, base: Path) -> tuple[Parts, str]:
    return assembly.from_sequence(sequence, options, base), sequence.title or str(sequence)


def _read(path: str | os.PathLike[str], options: Preparation, base: Path) -> tuple[Parts, str]:
    source = open_source(path, base)
    source.check_format()
    if source.format == "sequence":
        return _build(_sequence_in(source.text, f"{source.name} holds no structure"), options, base)
    return assembly.from_file(source, options, base), source.stem


def _in_nanometers(positions: Any) -> np.ndarray:
    def plain(value: Any) -> Any:
        return value.value_in_unit(unit.nanometer) if unit.is_quantity(value) else value

    try:
        array = np.array([plain(row) for row in plain(positions)], dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError("The positions must be x, y and z for each atom: a length Quantity, or numbers in nm.")
    if not np.isfinite(array).all():
        atom = int(np.flatnonzero(~np.isfinite(array).all(axis=1))[0])
        raise InputError(f"The position of atom {atom} is not finite. Start from coordinates that have not blown up.")
    return array
