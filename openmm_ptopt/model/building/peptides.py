"""From a sequence to a molecule: extended chains, and coils where rings or disulfides have to close."""

import math
import string
from itertools import pairwise

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.coils import lay_coils
from openmm_ptopt.model.building.disulfides import requested_disulfides
from openmm_ptopt.model.building.extended import lay_extended
from openmm_ptopt.model.building.growing import grow_residues
from openmm_ptopt.model.building.heavy_atoms import add_heavy_atoms
from openmm_ptopt.model.building.hydrogens import add_hydrogens
from openmm_ptopt.model.building.templated import fit_to_chain
from openmm_ptopt.model.limits import MAX_CLOSED_RESIDUES
from openmm_ptopt.model.molecule.residues import Molecule, Residue
from openmm_ptopt.model.molecule.templates import FindTemplates, Template
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.parameters.library import suggest_forcefield
from openmm_ptopt.model.reading.sequence import Chain, Sequence

_CHAIN_IDS = string.ascii_uppercase + string.ascii_lowercase + string.digits
_CLEARANCE = 1.8  # nm between the backbones of separate molecules: two long side chains, and a water


def build_peptides(sequence: Sequence, options: Preparation, find_templates: FindTemplates, seed: int) -> Molecule:
    """Rings and disulfides are only nearly closed, and each seed gives another conformation of them."""
    several = len(sequence.chains) > 1
    molecule = Molecule([_residues(chain, _CHAIN_IDS[index], several) for index, chain in enumerate(sequence.chains)])
    residues = list(molecule.residues())
    for residue in residues:
        if not residue.is_standard:
            residue.template = _template(residue, find_templates)
            fit_to_chain(residue)
    molecule.links = requested_disulfides(residues, options.disulfides)
    bridged = {residue for link in molecule.links for residue, _ in link}
    for residue in residues:
        if residue.state == "CYX" and residue not in bridged:
            raise InputError(f"{residue} is CYX, but in no disulfide. Write C, or name it in {option('disulfides')}.")
        residue.state = "CYX" if residue in bridged else residue.state

    pieces = molecule.pieces()
    for chains in pieces:
        members = {residue for chain in chains for residue in chain}
        if not (chains[0][0].previous or members & bridged):
            lay_extended(chains[0])
        elif len(members) > MAX_CLOSED_RESIDUES:
            raise InputError(
                f"Rings and disulfides are closed in up to {MAX_CLOSED_RESIDUES} residues, and this molecule has "
                f"{len(members)}. Start from a structure file."
            )
        else:
            lay_coils(chains, [link for link in molecule.links if link[0][0] in members], seed)
    if len(pieces) > 1:
        _set_apart([[residue for chain in chains for residue in chain] for chains in pieces])
    add_heavy_atoms(molecule)
    grow_residues(molecule)
    add_hydrogens(molecule, options.ph, by_surroundings=not sequence.is_closed(options.disulfides))
    return molecule


def _residues(chain: Chain, label: str, several: bool) -> list[Residue]:
    residues = [
        Residue(kind.name, label, str(number), one_of_several=several, state=kind.state, mirrored=kind.mirrored)
        for number, kind in enumerate(chain.residues, start=0 if chain.residues[0].name == "ACE" else 1)
    ]
    for before, after in pairwise(residues + residues[: chain.cyclic]):
        before.join(after)
    return residues


def _template(residue: Residue, find_templates: FindTemplates) -> Template:
    templates = find_templates(residue.name)
    if not templates:
        advice = suggest_forcefield([residue.name]) or f"Check the name, or add its file to {option('forcefield')}."
        raise InputError(f"Unknown residue [{residue.name}] in the sequence: the force field lacks it. {advice}")
    if not templates[0].is_amino_acid:
        raise InputError(
            f"The force field's {residue.name} is no alpha-amino acid, and only those are built from a sequence. "
            "Start from a structure file that has its heavy atoms."
        )
    return templates[0]


def _set_apart(molecules: list[list[Residue]]) -> None:
    """Lay the molecules side by side on a square grid, each with its long axis along x."""
    for residues in molecules:
        points = np.array([position for residue in residues for position in residue.atoms.values()])
        middle = points.mean(axis=0)
        axes = np.linalg.svd(points - middle, full_matrices=False)[2]
        axes[2] *= np.linalg.det(axes)  # a rotation, not a reflection
        for residue in residues:
            residue.atoms = {name: axes @ (position - middle) for name, position in residue.atoms.items()}
    widths = [np.ptp([p for r in residues for p in r.atoms.values()], axis=0) for residues in molecules]
    spacing, columns = np.max(widths, axis=0) + _CLEARANCE, math.ceil(math.sqrt(len(molecules)))
    for index, residues in enumerate(molecules):
        shift = spacing * (0, *divmod(index, columns))
        for residue in residues:
            residue.atoms = {name: position + shift for name, position in residue.atoms.items()}
