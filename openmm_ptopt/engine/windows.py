"""Umbrella windows: states that differ only in a bias, which is a restraint on one coordinate or a CustomCVForce.

Such a bias gets a parameter at whose zero it vanishes. With that, a run measures the unbiased energy, and leads each
replica into its window gently.
"""

import copy
from collections.abc import Callable, Collection
from typing import Any, NamedTuple
from xml.etree import ElementTree

import openmm

from openmm_ptopt.engine.fusing import reading
from openmm_ptopt.engine.parameters import forces_with, parameters_of
from openmm_ptopt.model.parameters import restraint_forces as stock

_STRENGTH = "bias_strength"
_FORMS: dict[str, tuple[Callable[..., Any], int]] = {
    stock.DISTANCE_ENERGY: (stock.distance_force, 2),
    stock.TORSION_ENERGY: (stock.torsion_force, 4),
    stock.COSINE_ENERGY: (stock.cosine_torsion_force, 4),
}
# A CustomCVForce of these switches a part of the force field, and has no coordinate.
_FORCE_FIELD = (
    openmm.CMAPTorsionForce,
    openmm.CustomGBForce,
    openmm.GBSAOBCForce,
    openmm.HarmonicAngleForce,
    openmm.HarmonicBondForce,
    openmm.NonbondedForce,
    openmm.PeriodicTorsionForce,
    openmm.RBTorsionForce,
)


class _Restraint(NamedTuple):
    """Of one term, as it would be made again."""

    make: Callable[..., Any]
    atoms: list[int]
    settings: dict[str, float | str]


def is_restraint(force: openmm.Force) -> bool:
    """Whether it has one of the forms of `restraint_forces`."""
    return any(_variables(force, form) for form in (*_FORMS, stock.CENTRE_ENERGY))


def with_removable_bias(system: openmm.System, varied: Collection[str]) -> tuple[openmm.System, dict[str, float]]:
    """A System like this, and the parameters that switch its bias off, with their defaults. Empty if it has none."""
    biases = forces_with(system, varied)
    if not biases or not all(_is_collective(force, varied) or _restraint(force) for force in biases.values()):
        return system, {}
    changed, strengths = copy.deepcopy(system), {}
    for index in sorted(biases, reverse=True):
        changed.removeForce(index)
    others = parameters_of(changed)
    for number, force in enumerate(biases.values(), start=1):
        removable, name = _removable(force, system, f"bias_k{number}")
        if name in others:
            return system, {}
        strengths[name] = parameters_of(removable)[name]
        changed.addForce(removable)
    return changed, strengths


def _removable(force: openmm.Force, system: openmm.System, new_name: str) -> tuple[openmm.Force, str]:
    if (restraint := _restraint(force)) is None:
        energy, semicolon, definitions = force.getEnergyFunction().partition(";")
        scaled = copy.deepcopy(force)
        scaled.setEnergyFunction(f"{_STRENGTH}*({energy}){semicolon}{definitions}")
        scaled.addGlobalParameter(_STRENGTH, 1)
        return scaled, _STRENGTH
    # A restraint has to keep its form to be fused, so its own k is the switch.
    if isinstance(k := restraint.settings["k"], str):
        return copy.deepcopy(force), k
    defaults = parameters_of(force) | {new_name: k}
    rebuilt = restraint.make(system, [restraint.atoms], **restraint.settings | {"k": new_name}, defaults=defaults)
    rebuilt.setName(force.getName())
    rebuilt.setUsesPeriodicBoundaryConditions(force.usesPeriodicBoundaryConditions())
    return rebuilt, new_name


def _is_collective(force: openmm.Force, varied: Collection[str]) -> bool:
    if not isinstance(force, openmm.CustomCVForce):
        return False
    inner = [force.getCollectiveVariable(index) for index in range(force.getNumCollectiveVariables())]
    return not any(isinstance(each, _FORCE_FIELD) or parameters_of(each).keys() & set(varied) for each in inner)


def _restraint(force: openmm.Force) -> _Restraint | None:
    for form, (make, size) in _FORMS.items():
        if variables := _variables(force, form):
            root = ElementTree.fromstring(openmm.XmlSerializer.serialize(force))
            terms, names = root.findall("Bonds/*") + root.findall("Torsions/*"), reading.parameter_names(root)
            if len(terms) == 1:
                own = dict(zip(names, reading.parameters(terms[0], len(names)), strict=True))
                settings = {role: own.get(name, name) for role, name in variables.items()}
                return _Restraint(make, reading.atoms(terms[0], size), settings)
    return None


def _variables(force: openmm.Force, form: str) -> dict[str, str] | None:
    if not isinstance(force, openmm.CustomBondForce | openmm.CustomTorsionForce | openmm.CustomCentroidBondForce):
        return None
    return reading.match_template(form, force.getEnergyFunction(), r"[A-Za-z_]\w*")
