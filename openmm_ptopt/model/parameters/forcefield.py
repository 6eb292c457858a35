"""From a molecule and the options to a System of stock forces."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import Molecule, listing
from openmm_ptopt.model.options import DEFAULT_FORCEFIELD, DEFAULT_HYDROGEN_MASS, GB_MODELS, Preparation, option
from openmm_ptopt.model.parameters.consistency import missing_angles
from openmm_ptopt.model.parameters.d_residues import mirror_torsions
from openmm_ptopt.model.parameters.dielectric import apply_distance_dielectric
from openmm_ptopt.model.parameters.library import Library
from openmm_ptopt.model.parameters.patches import hide_model_compounds, host_of, with_caps_as_patches
from openmm_ptopt.model.parameters.rings import mend_rings
from openmm_ptopt.model.parameters.solvent import add_generalized_born, standard_parameters

_CONSTRAINTS = {"hbonds": app.HBonds, "allbonds": app.AllBonds, "none": None}
_SOLVENT_FORCES = openmm.GBSAOBCForce, openmm.CustomGBForce, openmm.AmoebaGeneralizedKirkwoodForce


def open_library(options: Preparation, base: Path) -> Library:
    return Library(_split_off_solvent(options)[0], base)


def create_system(molecule: Molecule, topology: app.Topology, library: Library, options: Preparation) -> openmm.System:
    """The System, without a cutoff. What was chosen is added to the molecule's notes."""
    options, forcefield = _split_off_solvent(options)[1], library.forcefield

    def create(listed: app.Topology) -> openmm.System:
        return forcefield.createSystem(
            listed, residueTemplates=_named_ions(forcefield, listed), **system_arguments(options)
        )

    matched = with_caps_as_patches(molecule, topology) if "ACE" in forcefield._patches else topology
    if any(len(ours) > 1 == len(theirs) for ours, theirs in zip(molecule.chains, matched.chains(), strict=True)):
        hide_model_compounds(forcefield, {residue.name for residue in molecule.residues()})
    try:
        system = create(matched)
        mend_rings(system, matched, create)
    except Exception as error:  # OpenMM raises plain Exception, and a force field may run a script
        raise _explain(error, forcefield, molecule, matched) from None

    solvent = options.solvent_model
    if any(isinstance(force, _SOLVENT_FORCES) for force in system.getForces()):  # a script may have added it
        options.refuse(("solvent", "salt", "surface_term"), "a force field that has its own solvent model")
        solvent = "of the force field"
    if not all(residue.is_standard for residue in molecule.residues()):
        _check_angles(molecule, topology, system)
    residues = zip(molecule.residues(), topology.residues(), strict=True)
    if mirror_torsions(system, topology, {theirs for ours, theirs in residues if host_of(ours).mirrored}):
        molecule.notes.append("Reflected the force field's torsions for the D-residues.")
    molecule.notes.append(finish_system(system, topology, options, listing(library.names), solvent))
    return system


def _check_angles(molecule: Molecule, topology: app.Topology, system: openmm.System) -> None:
    """A template does not prove that its terms are all there. A kept residue may lack some on purpose."""
    atoms = molecule.atoms()
    missing = [[atoms[index] for index in angle] for angle in missing_angles(topology, system)]
    names = listing((f"{'-'.join(name for _, name in angle)} of {angle[1][0]}" for angle in missing), 5)
    if any(angle[1][0].template for angle in missing):
        raise InputError(f"The force field has no term for the angles {names}. Add it, or choose another force field.")
    molecule.notes += [f"Left out angles for which the force field has no term: {names}."] if missing else []


def _named_ions(forcefield: app.ForceField, topology: app.Topology) -> dict[app.Residue, str]:
    """Only its name tells FE2 from FE, or CU from CU1."""
    templates = {
        residue: forcefield._templates.get(residue.name) for residue in topology.residues() if len(residue) == 1
    }
    return {
        residue: residue.name
        for residue, template in templates.items()
        if template and [atom.element for atom in template.atoms] == [atom.element for atom in residue.atoms()]
    }


def system_arguments(options: Preparation) -> dict[str, Any]:
    """What `createSystem` takes, of a force field or of a prmtop file, in any solvent."""
    mass = hydrogen_mass(options)
    return {
        "constraints": _CONSTRAINTS[options.constraints or "hbonds"],
        "hydrogenMass": mass and mass * unit.dalton,
        "removeCMMotion": False,
    }


def hydrogen_mass(options: Preparation) -> float | None:
    return options.hydrogen_mass or (None if options.constraints == "none" else DEFAULT_HYDROGEN_MASS)


def finish_system(
    system: openmm.System,
    topology: app.Topology,
    options: Preparation,
    parameters: str,
    solvent: str,
    born_parameters: np.ndarray | None = None,
) -> str:
    """Add the solvent to a System in vacuum, and describe the System in a sentence."""
    mass = hydrogen_mass(options)
    if any(system.getParticleMass(index) < 0 * unit.dalton for index in range(system.getNumParticles())):
        raise InputError(f"Hydrogens of {mass} amu leave a heavy atom no mass. Lower {option('hydrogen_mass')}.")
    if solvent in GB_MODELS:
        table = standard_parameters(topology, solvent) if born_parameters is None else born_parameters
        add_generalized_born(system, topology, solvent, table, options)
    elif solvent == "distance":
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
        match = re.fullmatch(r"implicit/(\w+)(?:\.xml)?", name.lower())
        if match is None:
            names.append(name)
        elif options.solvent in (None, match[1]):
            options = replace(options, solvent=match[1])
        else:
            raise InputError(f"{name} and solvent '{options.solvent}' are two solvent models. Give only one.")
    return names or [DEFAULT_FORCEFIELD], options


def _explain(error: Exception, forcefield: app.ForceField, molecule: Molecule, topology: app.Topology) -> InputError:
    is_merged = topology.getNumResidues() < sum(map(len, molecule.chains))
    ours = [residue for residue in molecule.residues() if not is_merged or host_of(residue) is residue]
    try:
        unmatched = [ours[residue.index] for residue in forcefield.getUnmatchedResidues(topology)]
        if forcefield._patches and (named := re.match(r"No template found for residue (\d+)", str(error))):
            unmatched = [ours[int(named[1])]]  # the others may be matched once they are patched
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
    elif all(r.template and r.template.is_amino_acid and not (r.previous and r.next) for r in unmatched):
        remedy = "It has that residue only within a chain: cap the end with ACE, NME or NH2, or add a residue there."
    return InputError(f"The force field has no parameters for {listing(names, 10)}. {remedy}")
