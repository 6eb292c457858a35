"""From the atoms of a structure file to a complete molecule, with a note for every change."""

from collections import Counter

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.chains import join_chains
from openmm_ptopt.model.building.disulfides import requested_disulfides
from openmm_ptopt.model.building.growing import grow_residues
from openmm_ptopt.model.building.heavy_atoms import add_heavy_atoms
from openmm_ptopt.model.building.hydrogens import add_hydrogens
from openmm_ptopt.model.building.links import add_links
from openmm_ptopt.model.building.relaxing import STRETCHED_PEPTIDE_BOND
from openmm_ptopt.model.building.selection import select
from openmm_ptopt.model.building.templated import fit_to_chain
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.molecule.chemistry import heavy_atoms, heavy_bonds
from openmm_ptopt.model.molecule.geometry import length, volume
from openmm_ptopt.model.molecule.names import standardise
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry
from openmm_ptopt.model.molecule.templates import FindTemplates
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.reading.atom_records import Structure
from openmm_ptopt.units import counted

_FLAT = 0.0008  # nm^3; a third of the volume at a tetrahedral carbon


def repair(structure: Structure, options: Preparation, find_templates: FindTemplates) -> Molecule:
    """Select, join and complete the residues. No heavy atom of the file moves, unless a note says so."""
    everything, renamed = standardise(structure.residues())
    notes = structure.notes
    if renamed:
        notes.append(f"Renamed {listing(renamed, 10)}.")
    if any(record.element == "D" for record in structure.records):
        notes.append("Took deuterium as hydrogen.")
    residues = select(everything, options, find_templates, notes)
    if len(residues) > 1 and all(list(residue.atoms) == ["CA"] for residue in residues):
        raise InputError("The file is a C-alpha trace, and a backbone is not rebuilt. Give all atoms, or the sequence.")
    size = sum(max(len(r.atoms), len(heavy_atoms(r.name)) - 1 if r.is_standard else 0) for r in residues)
    check_atom_count(size, f"Choose a part of it with {option('chains')}.")
    for residue in residues:
        if residue.is_standard:
            _check_atoms(residue)
        _find_hand(residue)
    _note_unseen(residues, structure.lengths, notes)

    declared = structure.links_among(residues)
    molecule = join_chains(residues, options.gaps, declared, notes)
    chosen = set(residues)
    removed = [residue for residue in everything if residue not in chosen]
    add_links(molecule, removed, declared, requested_disulfides(residues, options.disulfides))
    _complete(molecule, options.ph)
    _review_stereochemistry(molecule)
    return molecule


def _complete(molecule: Molecule, ph: float | None) -> None:
    notes = molecule.notes
    templated = [residue for residue in molecule.residues() if residue.template]
    notes += [f"Took the force field's templates for {listing(templated, 10)}."] if templated else []
    if surplus := [f"{count} from {residue}" for residue in templated if (count := fit_to_chain(residue))]:
        notes.append(f"Removed hydrogens that the force field's residue lacks: {listing(surplus)}.")
    built, placed = add_heavy_atoms(molecule), 0
    for residue, names in grow_residues(molecule).items():
        heavy = [name for name in names if residue.elements[name] != "H"]
        built |= {residue: heavy} if heavy else {}
        placed += len(names) - len(heavy)
    if built:
        notes.append(f"Built {'; '.join(f'{listing(names)} of {residue}' for residue, names in built.items())}.")
    if placed := placed + add_hydrogens(molecule, ph):
        notes.append(f"Added {counted(placed, 'hydrogen')}.")


def _check_atoms(residue: Residue) -> None:
    known = heavy_atoms(residue.name)
    drop = option("drop", residue.selector)
    if repeated := [name.partition("#")[0] for name in residue.heavy() if "#" in name]:
        raise InputError(
            f"{residue} has {listing(dict.fromkeys(repeated), 5)} more than once. Give each residue its own number, "
            "and each alternate location its own letter."
        )
    if strangers := [name for name in residue.heavy() if name not in known]:
        raise InputError(
            f"{residue} has atoms that {residue.name} should not have: {listing(strangers, 10)}. Correct their names, "
            f"or remove them with {option('substitute', f'{residue.selector}={residue.name}')}."
        )
    essential = ["N", "CA", "C"] if residue.is_amino_acid else ["C" if residue.name == "ACE" else "N"]
    if absent := [name for name in essential if name not in residue.atoms]:
        raise InputError(
            f"{residue} lacks {listing(absent)}, and a backbone is not rebuilt. Leave the residue out with {drop}."
        )
    for first, second in heavy_bonds(residue.name):
        if first in residue.atoms and second in residue.atoms:
            distance = 10 * float(length(residue.atoms[first] - residue.atoms[second]))
            if not 0.9 < distance < 2.4:
                raise InputError(
                    f"The bond {first}-{second} of {residue} is {distance:.2f} A long. Check that the coordinates are "
                    f"in angstroms and not wrapped into a box, delete the misplaced atom from the file, or give {drop}."
                )


def _find_hand(residue: Residue) -> None:
    """The coordinates decide between L and D, since many programs give both the same name."""
    atoms = residue.atoms
    marker = next((name for name in ("CB", "HA") if name in atoms), None)
    is_chiral = "CA" in residue.template.chiral_centres() if residue.template else residue.name != "GLY"
    if not (residue.is_repaired_amino_acid and is_chiral and marker):
        return
    spanned = float(volume(atoms["CA"], atoms["N"], atoms["C"], atoms[marker])) * (1 if marker == "CB" else -1)
    if marker == "CB" and abs(spanned) < _FLAT:
        raise InputError(f"CA of {residue} is flat, so neither L nor D. Delete its side chain, which is then rebuilt.")
    if marker == "CB" and residue.mirrored and spanned > 0:
        raise InputError(
            f"{residue} is named as a D-residue, but its coordinates are those of L. Rename it, or rebuild it as D "
            f"with {option('substitute', f'{residue.selector}=D-{residue.name}')}."
        )
    residue.mirrored |= spanned < -_FLAT


def _note_unseen(residues: list[Residue], lengths: dict[str, int], notes: list[str]) -> None:
    for chain, count in Counter(residue.chain for residue in residues).items():
        if count < lengths.get(chain, 0):
            notes.append(
                f"The header gives chain {chain} {lengths[chain]} residues, and the model has {count} of them."
            )


def _review_stereochemistry(molecule: Molecule) -> None:
    """Note whatever is not L and trans, as it stands after all repairs."""
    topology, positions = molecule.to_openmm()
    stereo = Stereochemistry(topology)
    owners = molecule.atoms()
    mirrored, epimers = [], []
    for index, hand in zip(stereo.centres[:, 0], stereo.handedness(positions), strict=True):
        residue, name = owners[index]
        if residue.is_repaired_amino_acid and (hand < 0) != residue.mirrored:
            epimers.append(f"{name} of {residue}")
        elif name == "CA" and hand < 0:
            mirrored.append(residue)
    carbons, nitrogens = positions[stereo.peptide_bonds[:, 1:3].T]
    omega = np.where(length(carbons - nitrogens) > STRETCHED_PEPTIDE_BOND, 180, np.abs(stereo.omega(positions)))
    findings = {
        "D-residues, which stay D": mirrored,
        "Centres that are inverted in the file, and stay so": epimers,
        "Cis peptide bonds, which stay cis": [stereo.bond_labels[i] for i in np.flatnonzero(omega < 45)],
        "Twisted peptide bonds, which may relax to cis or trans": [
            stereo.bond_labels[i] for i in np.flatnonzero((omega >= 45) & (omega < 135))
        ],
    }
    molecule.notes += [f"{what}: {listing(found)}." for what, found in findings.items() if found]
