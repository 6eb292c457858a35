"""Refuses links between side chains, which cannot be left out without changing the molecule, but not mere clashes."""

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import CAPS, bond_limit
from openmm_ptopt.model.molecule.geometry import length
from openmm_ptopt.model.molecule.residues import Atom, atom_name
from openmm_ptopt.model.options import option

# From a carbon to each element, in nm: an amide, an ester or ether, a thioether, a staple.
_BONDS = {"N": (0.12, 0.15), "O": (0.125, 0.15), "S": (0.17, 0.19), "C": (0.13, 0.16)}
_LONGEST_DECLARED = 0.3  # nm
_ON_TOP = 0.05  # nm
_ACYL_CARBONS = {("ASP", "CG"), ("ASN", "CG"), ("GLU", "CD"), ("GLN", "CD")}


def refuse_cross_link(one: Atom, other: Atom, distance: float) -> None:
    """Raise if two atoms of different residues, which are close enough for a bond, do look bonded."""
    if _precedes_ring(one, other) or _precedes_ring(other, one):
        return
    if distance < _ON_TOP:
        raise InputError(
            f"{atom_name(one)} lies on top of {atom_name(other)}. If the file holds two copies of the molecule, choose "
            f"one with {option('chains')} or {option('drop')}."
        )
    shortest, longest = _BONDS.get(_partner_of_carbon(one, other), (0, 0))
    has_angles = _faces(one, other) and _faces(other, one)
    if shortest < distance < longest and (has_angles or _is_open_acyl(one) or _is_open_acyl(other)):
        raise _refusal(one, other, distance)


def refuse_declared_link(one: Atom, other: Atom) -> None:
    """Raise if a link that the file declares is a covalent one between amino acids or caps."""
    if one[0] is not other[0] and all(name in residue.atoms for residue, name in (one, other)):
        distance = float(length(one[0].atoms[one[1]] - other[0].atoms[other[1]]))
        if _partner_of_carbon(one, other) in _BONDS and distance < _LONGEST_DECLARED:
            raise _refusal(one, other, distance)


def _partner_of_carbon(one: Atom, other: Atom) -> str:
    """The element of the atom that is paired with a carbon, if both are in amino acids or caps."""
    if not all(residue.is_standard or residue.is_repaired_amino_acid for residue, _ in (one, other)):
        return ""
    first, second = (residue.elements[name] for residue, name in (one, other))
    return second if first == "C" else first if second == "C" else ""


def _precedes_ring(one: Atom, other: Atom) -> bool:
    """A chain that is built fully extended, as LEaP builds it, runs each side chain into the proline after it."""
    return one[0].next is other[0] and other[0].is_imino and other[1] in ("CD", "CG")


def _bonded(atom: Atom) -> list[str]:
    residue, name = atom
    return [
        other
        for other, position in residue.heavy().items()
        if 0 < length(position - residue.atoms[name]) < bond_limit(residue.elements[name], residue.elements[other])
    ]


def _faces(atom: Atom, partner: Atom) -> bool:
    """Whether a bond to the partner would make an obtuse angle with each of the atom's other bonds."""
    centre, target = atom[0].atoms[atom[1]], partner[0].atoms[partner[1]]
    return all((atom[0].atoms[name] - centre) @ (target - centre) < 0 for name in _bonded(atom))


def _is_open_acyl(atom: Atom) -> bool:
    """A carbonyl carbon that has lost its third neighbour, as it does in forming an amide or an ester."""
    residue, name = atom
    is_last_carbonyl = name == "C" and not residue.next and residue.name != "NME"  # whose C is a methyl
    return ((residue.name, name) in _ACYL_CARBONS or is_last_carbonyl) and len(_bonded(atom)) < 3


def _refusal(one: Atom, other: Atom, distance: float) -> InputError:
    side = other if other[1] not in ("N", "C") and other[0].name not in CAPS else one
    return InputError(
        f"{atom_name(one)} is bonded to {atom_name(other)} ({10 * distance:.2f} A), a link that standard residues do "
        f"not have. Name both in {option('keep')} and add their parameters to {option('forcefield')}, or replace one "
        f"with {option('substitute', f'{side[0].selector}=ALA')}."
    )
