"""Reads restraints such as "distance 1:CA 10:CA < 8 A" and "phi A:4 -90..-40 deg", and makes forces of them."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.notation import plain
from openmm_ptopt.model.parameters.restraint_forces import distance_force, torsion_force

_NUMBER = r"[-+]?(?:[0-9]{1,9}(?:\.[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9])?"
_UNIT = r"[^\s\d.<>=+-]*"
_LIMITS = re.compile(
    rf"(?:(?P<side>[<>])=?|=|(?P<low>{_NUMBER})\s*(?P<low_unit>{_UNIT}?)\s*(?:\.\.|to))?\s*(?P<high>{_NUMBER})\s*"
    rf"(?P<unit>{_UNIT})(?:\s+k\s*=\s*(?P<k>{_NUMBER})\s*(?P<k_unit>.*))?"
)
_FAR = 100.0  # nm; stands in for the upper limit of a distance that has none
_KCAL = 4.184


class _Kind(NamedTuple):
    units: dict[str, float]
    stiffness: float  # the default, in OpenMM's units
    stiffness_units: dict[str, float]
    example: str


_DISTANCE = _Kind(
    {"nm": 1.0, "a": 0.1, "\N{LATIN SMALL LETTER A WITH RING ABOVE}": 0.1, "angstrom": 0.1, "angstroms": 0.1},
    1000.0,
    {"kJ/mol/nm^2": 1.0, "kcal/mol/A^2": 100 * _KCAL},
    "'4..8 A', '< 0.8 nm' or '> 1.2 nm'",
)
_TORSION = _Kind(
    dict.fromkeys(("deg", "degrees", "\N{DEGREE SIGN}"), math.pi / 180) | {"rad": 1.0},
    200.0,
    {"kJ/mol/rad^2": 1.0, "kcal/mol/rad^2": _KCAL},
    "'-90..-40 deg' or '180 deg'",
)


class Restraint(NamedTuple):
    """The energy is k/2 max(0, |x - target| - width)^2 for a distance or a torsion x, in OpenMM's units."""

    atoms: tuple[int, ...]
    target: float
    width: float
    k: float


def parse_restraint(text: str, topology: app.Topology) -> Restraint:
    atoms, rest = split_measure(plain(text), topology)
    kind = _DISTANCE if len(atoms) == 2 else _TORSION
    match = _LIMITS.fullmatch(rest.lower())
    if not match or not {match["unit"], match["low_unit"] or match["unit"]} <= set(kind.units):
        raise InputError(f"The restraint {text!r} needs limits with a unit after its atoms, such as {kind.example}.")
    high = float(match["high"]) * kind.units[match["unit"]]
    low = float(match["low"]) * kind.units[match["low_unit"] or match["unit"]] if match["low"] else high
    target, width = (_distance_range if kind is _DISTANCE else _torsion_range)(text, low, high, match["side"])
    return Restraint(atoms, target, width, _stiffness(text, kind, match["k"], match["k_unit"]))


def restraint_forces(system: openmm.System, restraints: Iterable[Restraint]) -> list[openmm.Force]:
    """A force for the distances and one for the torsions, where there are any."""
    restraints, forces = list(restraints), []
    for size, make in ((2, distance_force), (4, torsion_force)):
        if chosen := [restraint for restraint in restraints if len(restraint.atoms) == size]:
            atoms, target, width, k = zip(*chosen, strict=True)
            forces.append(make(system, atoms, k=k, target=target, width=width))
    return forces


def _distance_range(text: str, low: float, high: float, side: str | None) -> tuple[float, float]:
    if not 0 <= low <= high < _FAR:
        raise InputError(f"The limits of the restraint {text!r} must rise, and lie between 0 and {_FAR:g} nm.")
    low, high = {"<": (-high, high), ">": (low, low + 2 * _FAR), None: (low, high)}[side]
    return (low + high) / 2, (high - low) / 2


def _torsion_range(text: str, low: float, high: float, side: str | None) -> tuple[float, float]:
    """The range runs upwards from its first limit, through 180 degrees if it has to."""
    span = high - low if high >= low else high - low + math.tau
    if side or max(abs(low), abs(high)) > math.tau or not 0 <= span < math.tau - 1e-9:
        raise InputError(
            f"The restraint {text!r} needs one angle or a range of less than a full turn, such as {_TORSION.example}."
        )
    return math.remainder(low + span / 2, math.tau), span / 2


def _stiffness(text: str, kind: _Kind, number: str | None, unit: str) -> float:
    if number is None:
        return kind.stiffness
    factors = {_bare(name): factor for name, factor in kind.stiffness_units.items()}
    if _bare(unit) not in factors or float(number) <= 0:
        raise InputError(
            f"The k of the restraint {text!r} must be positive, and in {' or '.join(kind.stiffness_units)}."
        )
    return float(number) * factors[_bare(unit)]


def _bare(unit: str) -> str:
    """The same for kJ/mol/nm^2 as for kJ/(mol nm2)."""
    per, _, rest = unit.lower().replace("\N{LATIN SMALL LETTER A WITH RING ABOVE}", "a").partition("/")
    return per.strip() + "/" + re.sub(r"[\s^*/()]", "", rest)
