"""Finds the bonds that names do not tell: disulfides, and those of residues beyond the standard ones."""

from collections.abc import Iterable, Iterator

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.cross_links import refuse_cross_link, refuse_declared_link
from openmm_ptopt.model.molecule.chemistry import COVALENT_RADII, bond_limit
from openmm_ptopt.model.molecule.geometry import Grid, length
from openmm_ptopt.model.molecule.residues import Atom, Link, Molecule, Residue, atom_name, listing
from openmm_ptopt.model.options import option

_LONGEST_DISULFIDE = 0.3  # nm, between sulfurs without a hydrogen


def add_links(molecule: Molecule, removed: list[Residue], declared: list[Link], requested: list[Link]) -> None:
    """Record the bonds, and note each one that led to a residue which was removed.

    The user's disulfides come first, then what the distances show, and then the disulfides that the file declares.
    """
    grid: Grid[Atom] = Grid(_LONGEST_DISULFIDE)
    contacts = []
    for atom in _atoms(molecule.residues()):
        position = atom[0].atoms[atom[1]]
        contacts += [(float(length(position - other)), near, atom) for other, near in grid.near(position)]
        grid.add(position, atom)

    molecule.links += requested
    bridged = {residue for link in requested for residue, _ in link}
    close = []
    for distance, one, other in sorted(contacts, key=lambda contact: contact[0]):
        (first, first_name), (second, second_name) = one, other
        if _is_disulfide(one, other, distance) and not bridged & {first, second}:
            bridged |= {first, second}
            molecule.links.append((one, other))
        elif distance > _bond_limit(one, other) or _is_peptide_bond(one, other) or {one, other} in map(set, requested):
            continue
        elif first is second:
            first.bonds += [(first_name, second_name)] if first.verbatim else []
        elif first.verbatim or second.verbatim:
            molecule.links += [(one, other)] if {_element(one), _element(other)} <= set(COVALENT_RADII) else []
        elif _leads_outward(one) and _leads_outward(other):
            molecule.links.append((one, other))
        else:
            refuse_cross_link(one, other, distance)
            close.append(f"{atom_name(one)} and {atom_name(other)} ({10 * distance:.1f} A)")
    for one, other in declared:
        if _is_sulfur(one) and _is_sulfur(other):
            _add_declared_disulfide(molecule, (one, other), bridged)
        elif not _is_peptide_bond(one, other):
            refuse_declared_link(one, other)
    _report_disulfides(molecule, bridged)
    if close:
        molecule.notes.append(f"These atoms clash, and are not taken to be bonded: {listing(close, 10)}.")
    cut = [
        f"{atom_name(near)} to {atom[0]}"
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


def _bond_limit(one: Atom, other: Atom) -> float:
    if "H" in (_element(one), _element(other)) and one[0] is not other[0]:
        return 0
    return bond_limit(_element(one), _element(other))


def _is_peptide_bond(one: Atom, other: Atom) -> bool:
    carbon, nitrogen = (one, other) if one[1] == "C" else (other, one)
    return carbon[0].next is nitrogen[0] and (carbon[1], nitrogen[1]) == ("C", "N")


def _leads_outward(atom: Atom) -> bool:
    template = atom[0].template
    return template is not None and not template.is_amino_acid and atom[1] in template.outward


def _is_sulfur(atom: Atom) -> bool:
    return atom[1] == "SG" and atom[0].name == "CYS" and not atom[0].verbatim


def _is_reduced(cysteine: Residue) -> bool:
    return cysteine.state == "CYM" or bool({"HG", "HG1"} & set(cysteine.atoms))


def _is_disulfide(one: Atom, other: Atom, distance: float) -> bool:
    if not (_is_sulfur(one) and _is_sulfur(other)):
        return False
    return distance < _bond_limit(one, other) or not (_is_reduced(one[0]) or _is_reduced(other[0]))


def _add_declared_disulfide(molecule: Molecule, link: Link, bridged: set[Residue]) -> None:
    pair = (first := link[0][0], second := link[1][0])
    if link in molecule.links or link[::-1] in molecule.links or first is second:
        return
    if bridged.intersection(pair) or any(_is_reduced(residue) or residue.state == "CYS" for residue in pair):
        molecule.notes.append(
            f"Left open the disulfide that the file declares between {first} and {second}, since one of them is "
            f"reduced or has another partner. {option('disulfides', f'{first.selector}-{second.selector}')} makes it."
        )
    else:
        bridged.update(pair)
        molecule.links.append(link)
        molecule.notes.append(f"Bonded {first} to {second}, as the file declares.")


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
