"""From a molecule and the options to a System of stock forces."""

import difflib
import math
import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import openmm
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import CAPS
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.model.options import DEFAULT_FORCEFIELD, DEFAULT_HYDROGEN_MASS, GB_MODELS, Preparation, option
from openmm_ptopt.model.parameters.d_residues import mirror_torsions
from openmm_ptopt.model.parameters.dielectric import apply_distance_dielectric
from openmm_ptopt.text import expand_home, is_file, read_bytes

_CONSTRAINTS = {"hbonds": app.HBonds, "allbonds": app.AllBonds, "none": None}
_OWN_SOLVENT = ("GBSAOBCGenerator", "CustomGBGenerator", "AmoebaGeneralizedKirkwoodGenerator")
# In 1/nm at 1 M, as Amber has it: Debye's value for water at 298.15 K, times 0.73 for the exclusion of ions.
_KAPPA = 0.73 * 503.3355 / math.sqrt(78.5 * 298.15)


def create_system(molecule: Molecule, topology: app.Topology, options: Preparation, base: Path) -> openmm.System:
    """The System, without a cutoff. What was chosen is added to the molecule's notes."""
    names, options = _split_off_solvent(options)
    forcefield = _load(names, base)
    solvent = options.solvent or GB_MODELS[0]
    arguments = system_arguments(options)
    if any(type(generator).__name__ in _OWN_SOLVENT for generator in forcefield.getGenerators()):
        options.refuse(("solvent", "salt", "surface_term"), "a force field that has its own solvent model")
        solvent = "of the force field"
    elif solvent in GB_MODELS:
        forcefield.loadFile(str(_folders()[0] / "implicit" / f"{solvent}.xml"))
        arguments |= solvent_arguments(options)
    try:
        system = forcefield.createSystem(topology, **arguments)
    except Exception as error:  # OpenMM raises plain Exception, and a force field may run a script
        raise _explain(error, forcefield, molecule, topology) from None

    residues = zip(molecule.residues(), topology.residues(), strict=True)
    mirrored = {atom.index for ours, theirs in residues if _is_mirrored(ours) for atom in theirs.atoms()}
    if mirror_torsions(system, mirrored):
        molecule.notes.append("Reflected the force field's torsions for the D-residues.")
    molecule.notes.append(finish_system(system, options, listing(names), solvent))
    return system


def _is_mirrored(residue: Residue) -> bool:
    """A cap goes with the residue that it is on."""
    return (residue if residue.name not in CAPS else residue.next or residue.previous or residue).mirrored


def system_arguments(options: Preparation) -> dict[str, Any]:
    """What `createSystem` takes, of a force field or of a prmtop file, in any solvent."""
    mass = hydrogen_mass(options)
    return {
        "constraints": _CONSTRAINTS[options.constraints or "hbonds"],
        "hydrogenMass": mass and mass * unit.dalton,
        "removeCMMotion": False,
    }


def solvent_arguments(options: Preparation) -> dict[str, Any]:
    """What `createSystem` takes besides, for a GB model."""
    return {
        "implicitSolventKappa": _KAPPA * math.sqrt(options.salt or 0),
        "sasaMethod": None if options.surface_term is False else "ACE",
    }


def hydrogen_mass(options: Preparation) -> float | None:
    return options.hydrogen_mass or (None if options.constraints == "none" else DEFAULT_HYDROGEN_MASS)


def finish_system(system: openmm.System, options: Preparation, parameters: str, solvent: str) -> str:
    """Apply the distance-dependent dielectric, if it was chosen, and describe the System in a sentence."""
    mass = hydrogen_mass(options)
    if any(system.getParticleMass(index) < 0 * unit.dalton for index in range(system.getNumParticles())):
        raise InputError(f"Hydrogens of {mass} amu leave a heavy atom no mass. Lower {option('hydrogen_mass')}.")
    if solvent == "distance":
        apply_distance_dielectric(system, options.dielectric_slope or 1.0)
        solvent += f" (slope {options.dielectric_slope or 1:g})"
    solvent += f" with {1000 * options.salt:g} mM salt" if options.salt else ""
    solvent += " without the surface term" if options.surface_term is False else ""
    masses = f", hydrogens repartitioned to {mass:g} amu" if mass else ""
    return f"Parameters from {parameters}, solvent {solvent}, constraints {options.constraints or 'hbonds'}{masses}."


def _split_off_solvent(options: Preparation) -> tuple[list[str], Preparation]:
    """OpenMM's users list the solvent model among the force field's files."""
    names = []
    for name in options.forcefield:
        match = re.fullmatch(r"implicit/(\w+)\.xml", name)
        if match is None:
            names.append(name)
        elif options.solvent in (None, match[1]):
            options = replace(options, solvent=match[1])
        else:
            raise InputError(f"{name} and solvent '{options.solvent}' are two solvent models. Give only one.")
    return names or [DEFAULT_FORCEFIELD], options


def _folders() -> list[Path]:
    """Where OpenMM and openmmforcefields keep their force fields."""
    spec = find_spec("openmmforcefields")
    return [Path(app.__file__).parent / "data", *([Path(spec.origin).parent / "ffxml"] if spec and spec.origin else [])]


def _load(names: list[str], base: Path) -> app.ForceField:
    files = list(dict.fromkeys(str(_locate(name, base)) for name in names))
    try:
        forcefield = app.ForceField(*files)
    except KeyError as error:
        raise InputError(
            f"The force field {listing(names)} lacks a definition of {error}. Files that extend a force field go "
            "after the one that they were made for, as in amber/ff14SB.xml,phosaa14SB."
        ) from None
    except Exception as error:  # as above
        raise InputError(f"Cannot load the force field {listing(names)}: {error}") from None
    if not forcefield.getGenerators():
        raise InputError(f"{listing(names)} defines no forces. Set {option('forcefield')} to an OpenMM force field.")
    return forcefield


def _locate(name: str, base: Path) -> Path:
    """The user's own file, or an installed one by its full name or a short one such as ff19SB."""
    if is_file(own := base / expand_home(name)):
        read_bytes(own)  # for its checks; the XML parser follows the encoding that the file declares
        return own
    installed = {
        path.relative_to(folder).as_posix().lower(): path
        for folder in _folders()[::-1]
        for path in folder.rglob("*.xml")
    }
    stem = name.lower().removesuffix(".xml")
    for prefix in ("", "amber/protein.", "amber/"):
        if f"{prefix}{stem}.xml" in installed:
            return installed[f"{prefix}{stem}.xml"]
    stems = {path.stem.lower().removeprefix("protein."): key for key, path in sorted(installed.items())}
    close = difflib.get_close_matches(Path(stem).name.removeprefix("protein."), list(stems), n=1)
    raise InputError(
        f"There is no force field file {name}. "
        + (f"Did you mean {stems[close[0]]}? " if close else "")
        + f"Set {option('forcefield')} to a file, or to a name such as ff14SBonlysc, ff19SB, ff96 or amber14-all."
    )


def _explain(error: Exception, forcefield: app.ForceField, molecule: Molecule, topology: app.Topology) -> InputError:
    ours = list(molecule.residues())
    try:
        unmatched = [ours[residue.index] for residue in forcefield.getUnmatchedResidues(topology)]
    except Exception:  # several templates match, which the first error says
        unmatched = []
    if not unmatched:
        return InputError(f"The force field cannot be applied ({error}). Change {option('forcefield')} or the solvent.")
    names = [f"{r} ({r.state})" if r.state not in (None, r.name) else str(r) for r in unmatched]
    remedy = f"Add a file that has them to {option('forcefield')}, or choose another force field."
    if any(residue.verbatim for residue in unmatched):
        remedy += f" A residue in {option('keep')} needs all its atoms in the file, hydrogens too."
    elif all(r.state in ("ASH", "GLH", "LYN", "CYM") and not (r.previous and r.next) for r in unmatched):
        remedy = "That state is rarely defined at a charged end of a chain: cap the end, or use the usual state."
    return InputError(f"The force field has no parameters for {listing(names, 10)}. {remedy}")
