"""Finds, by distance, the bonds that names do not tell: disulfides, and those of residues that are kept as they are."""

from collections.abc import Iterable, Iterator

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.geometry import Grid, length
from openmm_ptopt.model.molecule.residues import Atom, Molecule, Residue, listing
from openmm_ptopt.model.options import option

_RADII = {"H": 0.031, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.057, "P": 0.107, "S": 0.105, "CL": 0.102, "BR": 0.12,
          "SE": 0.12, "I": 0.139}  # fmt: skip
_METAL_RADIUS = 0.13  # nm, covalent, as are the others
_SLACK = 0.04
_LONGEST_DISULFIDE = 0.3  # between sulfurs without a hydrogen


def add_links(molecule: Molecule, removed: list[Residue]) -> None:
    """Record the bonds, and note each one that led to a residue which was removed."""
    grid: Grid[Atom] = Grid(_LONGEST_DISULFIDE)
    contacts = []
    for atom in _atoms(molecule.residues()):
        position = atom[0].atoms[atom[1]]
        contacts += [(float(length(position - other)), near, atom) for other, near in grid.near(position)]
        grid.add(position, atom)

    bridged: set[Residue] = set()
    close = []
    for distance, one, other in sorted(contacts, key=lambda contact: contact[0]):
        (first, first_name), (second, second_name) = one, other
        if _is_disulfide(one, other, distance) and not bridged & {first, second}:
            bridged |= {first, second}
            molecule.links.append((one, other))
        elif distance > _bond_limit(one, other) or _is_peptide_bond(one, other) or _is_peptide_bond(other, one):
            continue
        elif first is second:
            first.bonds += [(first_name, second_name)] if first.verbatim else []
        elif first.verbatim or second.verbatim:
            molecule.links += [(one, other)] if {_element(one), _element(other)} <= set(_RADII) else []
        else:
            _refuse_cross_link(one, other, distance)
            close.append(f"{_name(one)} and {_name(other)} ({10 * distance:.1f} A)")
    _report_disulfides(molecule, bridged)
    if close:
        molecule.notes.append(f"These atoms clash, and are not taken to be bonded: {listing(close, 10)}.")
    cut = [
        f"{_name(near)} to {atom[0]}"
        for atom in _atoms(residue for residue in removed if residue.name != "HOH")
        for position, near in grid.near(atom[0].atoms[atom[1]])
        if _element(atom) != "H" and length(position - atom[0].atoms[atom[1]]) < _bond_limit(atom, near)
    ]
    if cut:
        molecule.notes.append(f"Cut bonds to what was left out: {listing(dict.fromkeys(cut), 10)}.")


def _atoms(residues: Iterable[Residue]) -> Iterator[Atom]:
    return (
        (residue, name) for residue in residues for name in (residue.atoms if residue.verbatim else residue.heavy())
    )


def _element(atom: Atom) -> str:
    return atom[0].elements[atom[1]]


def _name(atom: Atom) -> str:
    return f"{atom[1]} of {atom[0]}"


def _bond_limit(one: Atom, other: Atom) -> float:
    if "H" in (_element(one), _element(other)) and one[0] is not other[0]:
        return 0
    return _RADII.get(_element(one), _METAL_RADIUS) + _RADII.get(_element(other), _METAL_RADIUS) + _SLACK


def _is_peptide_bond(one: Atom, other: Atom) -> bool:
    return one[0].next is other[0] and (one[1], other[1]) == ("C", "N")


def _is_disulfide(one: Atom, other: Atom, distance: float) -> bool:
    if not all(name == "SG" and residue.name == "CYS" and not residue.verbatim for residue, name in (one, other)):
        return False
    reduced = any(residue.state == "CYM" or {"HG", "HG1"} & set(residue.atoms) for residue, _ in (one, other))
    return distance < _bond_limit(one, other) or not reduced


def _refuse_cross_link(one: Atom, other: Atom, distance: float) -> None:
    """An amide or a thioether between side chains cannot be left out without changing the molecule."""
    elements = {_element(one), _element(other)}
    if distance < 0.05:
        raise InputError(
            f"{_name(one)} lies on top of {_name(other)}. If the file holds two copies of the molecule, choose one "
            f"with {option('chains')} or {option('drop')}."
        )
    if not (one[0].is_amino_acid and other[0].is_amino_acid):
        return
    if (elements == {"C", "N"} and 0.12 < distance < 0.145) or (elements == {"C", "S"} and 0.17 < distance < 0.19):
        raise InputError(
            f"{_name(one)} is bonded to {_name(other)} ({10 * distance:.2f} A), a link that standard residues do not "
            f"have. Name both in {option('keep')} and add their parameters to {option('forcefield')}, or replace one "
            f"with {option('substitute', f'{other[0].selector}=ALA')}."
        )


def _report_disulfides(molecule: Molecule, bridged: set[Residue]) -> None:
    for residue in molecule.residues():
        if residue in bridged:
            residue.state = "CYX"
        elif residue.state == "CYX" and not residue.verbatim:
            raise InputError(
                f"{residue} is named CYX, but no other sulfur is within {10 * _LONGEST_DISULFIDE:g} A of its own. "
                f"To make it a free cysteine, give {option('substitute', f'{residue.selector}=CYS')}."
            )
    pairs = [f"{one[0]} with {other[0]}" for one, other in molecule.links if one[0] in bridged and one[1] == "SG"]
    if pairs:
        molecule.notes.append(f"Disulfide bonds: {listing(pairs)}.")
