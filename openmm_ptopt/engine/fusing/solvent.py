"""Generalized Born: GBSAOBCForce, and the CustomGBForce of OpenMM's HCT, OBC1, OBC2, GBn and GBn2 models.

A CustomGBForce is known only by what it computes, so its expressions must be those that the plugin implements.
"""

import math
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from openmm_ptopt.engine.fusing.reading import match_expression, numbers, parameter_names, parameters

_SINGLE, _ALL_PAIRS = "0", "2"  # CustomGBForce.SingleParticle and ParticlePairNoExclusions

_SPHERE = "select(step(r+sr2-or1), 0.5*(1/L-1/U+0.25*(r-sr2^2/r)*(1/(U^2)-1/(L^2))+0.5*log(L/U)/r), 0);"
_SPHERE += "U=r+sr2; L=max(or1, D); D=abs(r-sr2)"
_SPHERE_AND_NECK = (
    "Ivdw+neckScale*Ineck; Ineck=step(radius1+radius2+neckCut-r)*getm0(radindex1,radindex2)"
    "/(1+100*(r-getd0(radindex1,radindex2))^2+0.3*1000000*(r-getd0(radindex1,radindex2))^6);"
    "Ivdw=" + _SPHERE + "; radius1=or1+offset; radius2=or2+offset;"
    "neckScale={neckScale}; neckCut={neckCutoff}; offset={offset}"
)
_RESCALED = "1/(1/or-tanh(%s)/radius); psi=I*or; radius=or+offset; offset={offset}"
_RADII: list[tuple[str, dict[str, Any]]] = [
    ("1/(1/or-I)", {"tanhRescaling": False, "alpha": 1.0, "beta": 0.0, "gamma": 0.0}),
    (_RESCALED % "{alpha}*psi+{gamma}*psi^3", {"beta": 0.0}),
    (_RESCALED % "psi-{beta}*psi^2+{gamma}*psi^3", {"alpha": 1.0}),
    (_RESCALED % "{alpha}*psi-{beta}*psi^2+{gamma}*psi^3", {}),
    (_RESCALED % "alpha*psi-beta*psi^2+gamma*psi^3", {}),
]
_CONSTANTS = "; solventDielectric={solventDielectric}; soluteDielectric={soluteDielectric}; kappa={kappa};"
_CONSTANTS += "offset={offset}"
_SELF = "-0.5*{coulomb}*(1/soluteDielectric-%s/solventDielectric)*charge^2/B" + _CONSTANTS
_SURFACE = "{surfaceFactor}*(radius+0.14)^2*(radius/B)^6; radius=or+offset" + _CONSTANTS
_PAIR = "-{coulomb}*(1/soluteDielectric-%s/solventDielectric)*charge1*charge2/f;"
_PAIR += "f=sqrt(r^2+B1*B2*exp(-r^2/(4*B1*B2)))" + _CONSTANTS
_SALTS: list[tuple[str, str, dict[str, Any]]] = [("1", "1", {"kappa": 0.0}), ("exp(-kappa*B)", "exp(-kappa*f)", {})]
_COEFFICIENTS = ("alpha", "beta", "gamma")


@dataclass
class _Model:
    constants: dict[str, Any]  # named as in the plugin's Solvent
    atoms: list[dict[str, float]]  # named as in the CustomGBForce
    neck: list[list[float]] = field(default_factory=list)  # the tables of positions and of heights


def add_solvent(terms: Any, forces: list[Element], num_atoms: int) -> list[Element]:
    """Add the first generalized Born force that is recognised to the terms, and return it in a list."""
    readers = {"GBSAOBCForce": _read_built_in, "CustomGBForce": _read_custom}
    for force in forces:
        reader = readers.get(force.attrib["type"])
        model = reader(force) if reader else None
        if model is None or len(model.atoms) != num_atoms or not _is_physical(model):
            continue
        for name, value in model.constants.items():
            setattr(terms.solvent, name, value)
        if model.neck:
            terms.solvent.setNeckTables(math.isqrt(len(model.neck[0])), *model.neck)
        for atom in model.atoms:
            values = (atom[name] for name in ("charge", "or", "sr", *_COEFFICIENTS))
            terms.addBornAtom(*values, int(atom.get("radindex", 0)))
        return [force]
    return []


def _is_physical(model: _Model) -> bool:
    dielectrics = model.constants["soluteDielectric"], model.constants["solventDielectric"]
    return min(*dielectrics, *(atom["or"] for atom in model.atoms)) > 0 and model.constants.get("kappa", 0) >= 0


def _read_built_in(force: Element) -> _Model:
    solute, solvent, tension = numbers(force, "soluteDielectric", "solventDielectric", "surfaceAreaEnergy")
    offset = 0.009
    constants = {"soluteDielectric": solute, "solventDielectric": solvent, "surfaceFactor": 4 * math.pi * tension}
    atoms = [
        {"charge": q, "or": r - offset, "sr": scale * (r - offset), "alpha": 1.0, "beta": 0.8, "gamma": 4.85}
        for q, r, scale in (numbers(node, "q", "r", "scale") for node in force.findall("Particles/*"))
    ]
    return _Model(constants | {"offset": offset, "engulfedTerm": True}, atoms)


def _read_custom(force: Element) -> _Model | None:
    constants = _read_expressions(force)
    if constants is None or force.findall("GlobalParameters/*") or force.findall("Exclusions/*"):
        return None
    shared = {name: constants.pop(name) for name in _COEFFICIENTS if name in constants}
    has_neck = "neckScale" in constants
    names = ["charge", "or", "sr", *(() if shared else _COEFFICIENTS), *(["radindex"] if has_neck else [])]
    if parameter_names(force) != names:
        return None
    atoms = [
        dict(zip(names, parameters(node, len(names)), strict=True)) | shared for node in force.findall("Particles/*")
    ]
    if not has_neck:
        return _Model(constants, atoms)
    neck = _read_neck(force, {atom["radindex"] for atom in atoms})
    return _Model(constants, atoms, neck) if neck else None


def _read_expressions(force: Element) -> dict[str, Any] | None:
    values, energies = force.findall("ComputedValues/*"), force.findall("EnergyTerms/*")
    types = [_ALL_PAIRS, _SINGLE, *[_SINGLE] * (len(energies) - 1), _ALL_PAIRS]
    if [node.get("name") for node in values] != ["I", "B"] or [node.get("type") for node in values + energies] != types:
        return None
    expressions = [node.attrib["expression"] for node in values + energies]
    surface = [_SURFACE] if len(energies) == 3 else []
    for integral in (_SPHERE, _SPHERE_AND_NECK):
        for radius, implied in _RADII:
            for self_salt, pair_salt, salt in _SALTS:
                templates = [integral, radius, _SELF % self_salt, *surface, _PAIR % pair_salt]
                if constants := _match_all(templates, expressions, implied | salt):
                    return constants
    return None


def _match_all(templates: list[str], expressions: list[str], constants: dict[str, Any]) -> dict[str, Any] | None:
    """The constants of all expressions, which must agree wherever one appears twice."""
    if len(templates) != len(expressions):
        return None
    for template, expression in zip(templates, expressions, strict=True):
        found = match_expression(template, expression)
        if found is None or any(constants.get(name, value) != value for name, value in found.items()):
            return None
        constants = constants | found
    return constants


def _read_neck(force: Element, types: set[float]) -> list[list[float]]:
    functions = {node.get("name"): node for node in force.findall("Functions/*")}
    if functions.keys() != {"getd0", "getm0"}:
        return []
    shapes = {(node.get("type"), node.get("xsize"), node.get("ysize")) for node in functions.values()}
    size = functions["getd0"].get("xsize", "0")
    if shapes != {("Discrete2DFunction", size, size)} or not types <= set(range(int(size))):
        return []
    return [[float(node.attrib["v"]) for node in functions[name].findall("Values/*")] for name in ("getd0", "getm0")]
