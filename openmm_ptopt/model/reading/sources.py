"""Tells sequences, files and PDB IDs apart, and a file's format by its content."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.bystanders import is_bystander
from openmm_ptopt.model.molecule.names import standardise
from openmm_ptopt.model.molecule.residues import Molecule, Residue
from openmm_ptopt.model.options import option
from openmm_ptopt.model.reading.atom_records import Structure
from openmm_ptopt.model.reading.cif import parse_cif
from openmm_ptopt.model.reading.download import fetch_entry, pdb_id
from openmm_ptopt.model.reading.gro_and_crd import parse_crd, parse_gro
from openmm_ptopt.model.reading.pdb import parse_pdb
from openmm_ptopt.model.reading.trajectories import trajectory_format
from openmm_ptopt.text import expand_home, is_file, read_text

_SEQUENCE_SUFFIXES = (".fasta", ".fa", ".faa", ".fas", ".seq", ".txt")
_SUFFIXES = (".pdb", ".cif", ".ent", ".pdb.gz", ".cif.gz", ".prmtop", ".parm7", ".xml", ".toml", *_SEQUENCE_SUFFIXES)
_SIGNATURES = {
    "prmtop": r"\A\s*%(VERSION|FLAG)",
    "psf": r"\A\s*PSF\b[^>]*?!NTITLE",
    "xml": r"\A\s*<",
    "cif": r"^[ \t]*_atom_site\.",
    "gro": r"\A.*\n\s*\d+\s*\n[ \d-]{4}\d *[A-Z].{9,15}\d +-?\d+\.\d+ *-?\d+\.\d+ *-?\d+\.\d+",
    "crd": r"\A(?:[ \t]*(?:\*.*)?\n)*[ \t]*\d+( +EXT)?\s*\n\s*\d+ +\d+ +[A-Z]",
    "top": r'^[ \t]*(\[ *(defaults|moleculetype|molecules) *\]|#include +".*\.itp")',
    "pdb": r"^[ \t]*(ATOM[ \t]*\d|ATOM  |HETATM)",
    "sequence": r"\A\s*[>;]",
}
_PARSERS = {"pdb": parse_pdb, "cif": parse_cif, "gro": parse_gro, "crd": parse_crd}
_UNSUPPORTED_TEXT = {
    "Tripos mol2": r"^@<TRIPOS>",
    "MDL molfile or SDF": r"^M  END|V[23]000\s*$",
    "Maestro": r"s_m_m2io_version",
    "XYZ": r"\A\s*\d+.*\n(.*\n)?\s*(\d+ +)?[A-Z][a-z]?\d*(\s+-?\d+\.\d+){3}",
    "LAMMPS data": r"^\s*\d+ atom types",
    "Amber library": r"^!!index array",
}
_UNSUPPORTED_BINARY = {".tpr": "GROMACS run input", ".cpt": "GROMACS checkpoint", ".mmtf": "MMTF", ".bcif": "BinaryCIF",
                       ".pse": "PyMOL session", ".h5": "HDF5", ".chk": "checkpoint"}  # fmt: skip
_SUPPORTED = "Give a PDB, mmCIF, PQR, gro, crd, FASTA, prmtop, PSF, GROMACS top or System XML file"


@dataclass
class Source:
    """The text of a file or of a PDB entry."""

    name: str
    text: str

    @property
    def stem(self) -> str:
        return Path(self.name.removesuffix(".gz")).stem

    @cached_property
    def format(self) -> str | None:
        for kind, signature in _SIGNATURES.items():
            if re.search(signature, self.text, re.MULTILINE | re.IGNORECASE):
                return kind
        suffix = Path(self.name.lower().removesuffix(".gz")).suffix
        return "sequence" if suffix in ("", *_SEQUENCE_SUFFIXES) else None

    @property
    def is_structure(self) -> bool:
        return self.format in _PARSERS

    def check_format(self) -> None:
        """Refuse a file in a format that is not read, by its name if that is known."""
        for kind, signature in _UNSUPPORTED_TEXT.items() if self.format in (None, "sequence") else ():
            if not self.text.lstrip().startswith(">") and re.search(signature, self.text, re.MULTILINE):
                raise InputError(f"{self.name} is in the {kind} format, which is not supported. {_SUPPORTED}.")
        if self.format is None:
            raise InputError(
                f"{self.name} holds no molecule in a known format. {_SUPPORTED}; an inpcrd or rst7 file goes with its "
                f"prmtop, in {option('coordinates')}."
            )

    def structure(self, model: int | None = None) -> Structure:
        if self.format not in _PARSERS:
            raise InputError(f"{self.name} holds no atoms in PDB or mmCIF format. Give a structure file or a PDB ID.")
        return _PARSERS[self.format](self.text, self.name, model)


def open_file(path: Path) -> Source:
    if re.fullmatch(r"\d\w{3}([_:]\w|\.pdb|\.cif)", path.name) and not path.exists():
        raise InputError(f"There is no file {path}. To download that entry, give {path.name[:4]}, and any --chains.")
    if kind := trajectory_format(path):
        raise InputError(
            f"{path} is a {kind} trajectory, which does not say what its atoms are. Give their structure or topology "
            f"as the input, and this file as {option('coordinates')}."
        )
    try:
        text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # as in text copied from a web page
    except InputError:
        if (kind := _UNSUPPORTED_BINARY.get(path.suffix.lower())) and is_file(path):
            raise InputError(f"{path} is in the {kind} format, which is not supported. {_SUPPORTED}.") from None
        raise
    if re.match(r"\s*<(!doctype )?html", text, re.IGNORECASE):
        raise InputError(f"{path} is a web page, not a molecule. Download the file itself.")
    if re.search(r"^input\s*=", text, re.MULTILINE):
        raise InputError(f"{path} looks like a job. The name of a job file must end in .toml.")
    if not text.strip():
        raise InputError(f"{path} is empty. Save or download it again.")
    return Source(str(path), text)


def open_source(source: str | os.PathLike[str], base: Path) -> Source:
    """A file, relative to `base`, or else the PDB entry with that ID."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected the name of a file or a PDB ID, but got the type {type(source).__name__}.")
    path = base / expand_home(source)
    entry = pdb_id(source) if isinstance(source, str) and not is_file(path) else None
    return Source(entry, fetch_entry(entry)) if entry else open_file(path)


def is_sequence(source: str | os.PathLike[str], base: Path) -> bool:
    """Whether the input is neither a file, nor meant as one, nor a PDB ID."""
    if not isinstance(source, str):
        return False
    if "\n" in source.strip() or source.lstrip().startswith(">"):
        return True
    if is_file(base / source) or pdb_id(source) or re.search(r"[./\\_~]|^\d\w{3}:", source):
        return False
    if is_file(base / source / "checkpoint.nc") and not source.isupper():
        raise InputError(f"{source} is a run, not a molecule. To go on with it: ptopt resume {source}")
    for suffix in _SUFFIXES if source.islower() else ():  # "villin" spells a peptide, too
        if is_file(base / (source + suffix)):
            raise InputError(
                f"There is no file {source}. Did you mean {source}{suffix}? To give a sequence, write it in capitals."
            )
    return True


def load_structure(source: str | os.PathLike[str]) -> tuple[app.Topology, np.ndarray]:
    """The topology and the positions in nm of a reference structure, from a file or a PDB ID.

    Nothing is added, and no residue is refused. Names are the standard ones; waters, ions and additives are left out.
    """
    opened = open_source(source, Path())
    residues, _ = standardise(opened.structure().residues())
    grouped: list[list[Residue]] = []
    for residue in residues:
        if not is_bystander(residue):
            if not grouped or residue.chain != grouped[-1][-1].chain or "OXT" in grouped[-1][-1].atoms:
                grouped.append([])
            grouped[-1].append(residue)
    if not grouped:
        raise InputError(f"{opened.name} holds only waters, ions and additives. Give a peptide or a protein.")
    topology, positions = Molecule(grouped).to_openmm()
    topology.createStandardBonds()
    return topology, positions
