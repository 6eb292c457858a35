"""Reads a CHARMM PSF file with its parameter files and its coordinates."""

import re
import warnings
from pathlib import Path

from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.parameters.forcefield import finish_system, system_arguments
from openmm_ptopt.model.reading.coordinates import coordinates_file, read_coordinates
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts, check_solute
from openmm_ptopt.model.reading.scratch import scratch_file
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.text import expand_home, read_text

_EXAMPLE = "top_all36_prot.rtf,par_all36m_prot.prm"
_SECTIONS = ("NATOM", "NBOND", "NTHETA", "NPHI", "NIMPHI")


def read_charmm(source: Source, options: Preparation, base: Path) -> Parts:
    """A PSF in the solvent model of the options, with the radii for which that model was fitted."""
    options.refuse(CHEMISTRY_OPTIONS, "a PSF file, which fixes the atoms")
    if not options.forcefield:
        raise InputError(
            f"{source.name} has no parameters of its own. Name their files: {option('forcefield', _EXAMPLE)}."
        )
    companion = coordinates_file(source, options, base, (".crd", ".cor", ".pdb"))
    psf, parameters = _psf(source), _parameters([base / expand_home(name) for name in options.forcefield])
    try:
        psf.loadParameters(parameters)  # before the topology is made, which then has its elements from the types
        topology = psf.topology
        check_solute(source, topology)
        system = psf.createSystem(parameters, flexibleConstraints=False, **system_arguments(options))
    except InputError:
        raise
    except Exception as error:  # OpenMM raises many types
        raise InputError(
            f"The parameters of {listing(options.forcefield)} do not cover {source.name} ({error}). Name all the files "
            f"that it was made with, as in {option('forcefield', _EXAMPLE)}."
        ) from None
    frame = read_coordinates(source, topology.getNumAtoms(), companion, options)
    names = f"{Path(source.name).name} with {listing(Path(name).name for name in options.forcefield)}"
    summary = finish_system(system, topology, options, names, options.solvent_model)
    return Parts(topology, system, frame.positions, [f"Took the coordinates from {frame.origin}.", summary])


def _psf(source: Source) -> app.CharmmPsfFile:
    text = source.text.lstrip()
    flags = text.partition("\n")[0].split()
    if "DRUDE" in flags:
        raise InputError(f"{source.name} is for the polarisable Drude model, which is not supported. Use CHARMM36.")
    try:
        with scratch_file(text + "\n") as path, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            psf = app.CharmmPsfFile(path)
    except Exception as error:
        raise InputError(f"{source.name} is not a whole PSF file ({error!r}). Is it cut short?") from None
    for section in _SECTIONS + ("NCRTERM",) * ("CMAP" in flags):  # OpenMM takes a missing one for an empty one
        if f"!{section}" not in text:
            raise InputError(f"{source.name} lacks its section {section}. Is it cut short?")
    return psf


def _parameters(paths: list[Path]) -> app.CharmmParameterSet:
    """Each file's kind is told by its content. As in CHARMM, topologies are read first and stream files last."""
    parameters = app.CharmmParameterSet()
    readers = [parameters.readTopologyFile, parameters.readParameterFile, parameters.readStreamFile]
    texts = {path: read_text(path) for path in paths}
    for path in sorted(texts, key=lambda path: _kind(path, texts[path])):
        try:
            with scratch_file(texts[path] + "\n") as copy, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                readers[_kind(path, texts[path])](copy)
        except Exception as error:
            raise InputError(f"Cannot read the CHARMM parameters in {path} ({error}).") from None
    return parameters


def _kind(path: Path, text: str) -> int:
    marks = [r"MASS\s|RESI\s|PRES\s", r"(NONB|NBON|BOND|ANGL|DIHE)\w*\s*(!|$|nbxm)", r"read\s+(rtf|para)"]
    kinds = [
        kind for kind, mark in enumerate(marks) if re.search(rf"^[ \t]*({mark})", text, re.IGNORECASE | re.MULTILINE)
    ]
    if not kinds:
        raise InputError(
            f"{path} is no CHARMM topology, parameter or stream file. A PSF takes files such as {_EXAMPLE}."
        )
    return kinds[-1]
