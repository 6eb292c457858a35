"""The restraints that `restraint_forces` makes."""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from openmm_ptopt.engine.fusing.reading import atoms, match_template, parameter_names, parameters
from openmm_ptopt.engine.native import binding
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.parameters import restraint_forces as stock

_FORMS = (
    ("CustomBondForce", stock.DISTANCE_ENERGY, binding.RestraintForm_Distance),
    ("CustomCentroidBondForce", stock.CENTRE_ENERGY, binding.RestraintForm_Distance),
    ("CustomTorsionForce", stock.TORSION_ENERGY, binding.RestraintForm_Torsion),
    ("CustomTorsionForce", stock.COSINE_ENERGY, binding.RestraintForm_CosineTorsion),
)
_ROLES = ("k", "target", "width")
_VARIABLE = "|".join([stock.GLOBAL_NAME, *(stock.TERM_PREFIX + role for role in _ROLES)])

Centre = dict[int, float]  # each atom's share


def add_restraints(terms: Any, forces: list[Element], masses: list[float]) -> list[Element]:
    """Add the restraints and their global parameters to the terms, and return the forces that were taken."""
    taken = []
    defaults: dict[str, float] = {}
    for force in forces:
        for kind, energy, form in _FORMS:
            variables = force.get("type") == kind and match_template(energy, force.attrib["energy"], _VARIABLE)
            if variables and _is_plain(force, set(variables.values()), masses):
                _note_defaults(force, defaults)
                _add_terms(terms, force, form, [variables.get(role) for role in _ROLES], list(defaults), masses)
                taken.append(force)
    for name, value in defaults.items():
        terms.addParameter(name, value)
    return taken


def _is_plain(force: Element, variables: set[str], masses: list[float]) -> bool:
    own = {name for name in variables if name.startswith(stock.TERM_PREFIX)}
    return (
        sorted(parameter_names(force)) == sorted(own)
        and {node.attrib["name"] for node in force.findall("GlobalParameters/*")} == variables - own
        and not force.findall("EnergyParameterDerivatives/*") + force.findall("Functions/*")
        and force.get("groups", "2") == "2"
        and all(sum(weights.values()) > 0 for weights in _group_weights(force, masses))
    )


def _note_defaults(force: Element, defaults: dict[str, float]) -> None:
    for node in force.findall("GlobalParameters/*"):
        name, value = node.attrib["name"], float(node.attrib["default"])
        if defaults.setdefault(name, value) != value:
            raise InputError(f"Two restraints give the parameter {name!r} the defaults {defaults[name]} and {value}.")


def _add_terms(
    terms: Any, force: Element, form: int, variables: list[str | None], names: list[str], masses: list[float]
) -> None:
    """`variables` are what stands in the expression for each role, and `names` the global parameters so far."""
    own_names = parameter_names(force)
    indices = [names.index(variable) if variable in names else -1 for variable in variables]
    centres = [_normalised(weights) for weights in _group_weights(force, masses)]
    for node in force.findall("Bonds/*") + force.findall("Torsions/*"):
        own = dict(zip(own_names, parameters(node, len(own_names)), strict=True))
        values = [own.get(variable or "", 0.0) for variable in variables]
        if form != binding.RestraintForm_Distance:
            terms.addRestraint(form, atoms(node, 4), [], values, indices)
            continue
        ends = [centres[group] for group in atoms(node, 2, "g")] if centres else [{at: 1.0} for at in atoms(node, 2)]
        weights = {atom: ends[0].get(atom, 0.0) - ends[1].get(atom, 0.0) for atom in ends[0] | ends[1]}
        terms.addRestraint(form, list(weights), list(weights.values()), values, indices)


def _group_weights(force: Element, masses: list[float]) -> list[Centre]:
    groups = []
    for group in force.findall("Groups/*"):
        weights: Centre = defaultdict(float)
        for node in group:
            atom = int(node.attrib["p"])
            if not 0 <= atom < len(masses):
                raise InputError(f"The force {force.attrib['name']} names atom {atom}, which the System does not have.")
            weights[atom] += float(node.get("weight", masses[atom]))
        groups.append(weights)
    return groups


def _normalised(weights: Centre) -> Centre:
    total = sum(weights.values())
    return {atom: weight / total for atom, weight in weights.items()}
