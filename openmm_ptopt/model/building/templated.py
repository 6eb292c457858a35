"""Matches a file's residues beyond the standard ones to the force field's templates of the same names."""

from openmm_ptopt.model.molecule.chemistry import COVALENT_RADII, bond_limit
from openmm_ptopt.model.molecule.geometry import Grid, length
from openmm_ptopt.model.molecule.residues import Residue, listing
from openmm_ptopt.model.molecule.templates import FindTemplates, Template

_LONGEST_LINK = 0.19  # nm
_BOND_RANGE = (0.09, 0.24)


def match_templates(residues: list[Residue], find_templates: FindTemplates, notes: list[str]) -> None:
    """Give each unknown residue the template that fits it, if one does, and that template's names for its atoms."""
    forms = {r: find_templates(r.name) for r in residues if not (r.is_standard or r.verbatim)}
    grid: Grid[Residue] = Grid(_LONGEST_LINK)
    for residue in residues if any(forms.values()) else ():
        for name, position in residue.heavy().items():
            if residue.elements[name] in COVALENT_RADII:
                grid.add(position, residue)
    renamed = []
    for residue, templates in forms.items():
        heavy = residue.heavy()
        linked = {name for name in heavy if any(owner is not residue for _, owner in grid.near(heavy[name]))}
        for template in templates:
            names = _match(residue, template, linked)
            if names is not None:
                renamed += [f"{old} of {residue} to {new}" for old, new in names.items() if old != new]
                # A mark keeps the hydrogens' names apart from those that the heavy atoms get.
                residue.atoms = {names.get(n, f"{n}#"): position for n, position in residue.atoms.items()}
                residue.elements = {names.get(n, f"{n}#"): element for n, element in residue.elements.items()}
                residue.template = template
                break
    notes += [f"Renamed {listing(renamed, 10)}."] if renamed else []


def fit_to_chain(residue: Residue) -> int:
    """Give the template the residue's ends, and the hydrogens its names. Returns how many had no place in it."""
    assert residue.template is not None
    if residue.template.is_amino_acid:
        residue.template = residue.template.with_charged_ends(start=not residue.previous, end=not residue.next)
    heavy = residue.heavy()
    hydrogens = {name.rstrip("#"): residue.remove(name) for name in list(residue.atoms) if name not in heavy}
    found: dict[str, list[str]] = {}
    for name, position in hydrogens.items():
        parent = min(heavy, key=lambda other: float(length(heavy[other] - position)))
        if length(heavy[parent] - position) < bond_limit(residue.elements[parent], "H"):
            found.setdefault(parent, []).append(name)
    surplus = len(hydrogens)
    for parent, given in found.items():
        names = residue.template.hydrogens_on(parent)
        surplus -= min(len(names), len(given))
        if len(names) == len(given):  # a group is kept or replaced as a whole
            for name, old in zip(names, names if set(names) == set(given) else given, strict=True):
                residue.add(name, hydrogens[old], "H")
    return surplus


def _match(residue: Residue, template: Template, linked: set[str]) -> dict[str, str] | None:
    """The template's name for each heavy atom. An amino acid may lack some, and anything else must have them all."""
    heavy = residue.heavy()
    form = template.with_charged_ends(start=False, end=True) if template.is_amino_acid else template
    names = {name: name for name in heavy if form.elements.get(name) == residue.elements[name]}

    def is_bonded(one: str, other: str) -> bool:
        return bool(length(heavy[one] - heavy[other]) < bond_limit(residue.elements[one], residue.elements[other]))

    strangers = [name for name in heavy if name not in names]
    for name in strangers * len(strangers):  # one under another name is known by its element and its neighbours
        anchors = {names[other] for other in names if is_bonded(name, other)} if name not in names else set()
        free = [own for own in form.heavy if own not in names.values() and form.elements[own] == residue.elements[name]]
        if anchors and (own := next((own for own in free if anchors <= set(form.neighbours[own])), None)):
            names[name] = own

    places = {names[name]: heavy[name] for name in names}
    lengths = [length(places[first] - places[second]) for first, second in form.bonds if {first, second} <= set(places)]
    if len(names) < len(heavy) or not all(_BOND_RANGE[0] < distance < _BOND_RANGE[1] for distance in lengths):
        return None
    if template.is_amino_acid:
        return names if {"N", "CA", "C"} <= set(places) else None
    return names if len(names) == len(form.heavy) and {names[name] for name in linked} == form.outward else None
