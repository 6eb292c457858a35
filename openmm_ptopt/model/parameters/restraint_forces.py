"""Restraints as OpenMM's stock forces, in the forms that `fuse` takes over.

Numbers are plain, in kJ/mol, nm and radians. Each of k, target and width is one number for all terms of a force, a
sequence with one for each term, or the name of a global Context parameter, whose value in a new Context `defaults`
gives. The forces follow the System's periodic boundaries, if it has any. They are returned, and not added to it.
"""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import openmm

from openmm_ptopt.errors import InputError

Setting: TypeAlias = float | Sequence[float] | str
Defaults: TypeAlias = Mapping[str, float] | None

# A setting stands in its braces as a global parameter's name, or else as its own name after TERM_PREFIX.
DISTANCE_ENERGY = "0.5*{k}*max(0, abs(r-{target})-{width})^2"
CENTRE_ENERGY = "0.5*{k}*max(0, abs(distance(g1,g2)-{target})-{width})^2"
TORSION_ENERGY = (
    "0.5*{k}*max(0, abs(term_turns-floor(term_turns+0.5))*6.283185307179586-{width})^2;"
    "term_turns=(theta-{target})/6.283185307179586"
)
COSINE_ENERGY = "{k}*(1-cos(theta-{target}))"
TERM_PREFIX = "term_"

# Any name but those that the expressions, or OpenMM's custom forces, use for something else.
GLOBAL_NAME = rf"(?!{TERM_PREFIX}|(?:r|theta|[gxyz][12])\b)[A-Za-z_][A-Za-z0-9_]*"


def distance_force(
    system: openmm.System,
    pairs: Sequence[Sequence[int]],
    *,
    k: Setting,
    target: Setting,
    width: Setting = 0.0,
    defaults: Defaults = None,
) -> openmm.CustomBondForce:
    """k/2 max(0, |r - target| - width)^2 on the distance of each pair of atoms."""
    force = openmm.CustomBondForce(DISTANCE_ENERGY)
    rows = _configure(force, "DistanceRestraint", system, len(pairs), defaults, k=k, target=target, width=width)
    for pair, row in zip(pairs, rows, strict=True):
        force.addBond(*_checked_atoms(system, pair, 2), row)
    return force


def torsion_force(
    system: openmm.System,
    torsions: Sequence[Sequence[int]],
    *,
    k: Setting,
    target: Setting,
    width: Setting = 0.0,
    defaults: Defaults = None,
) -> openmm.CustomTorsionForce:
    """k/2 max(0, |theta - target| - width)^2 on each torsion of four atoms, the shorter way round the circle."""
    force = openmm.CustomTorsionForce(TORSION_ENERGY)
    rows = _configure(force, "TorsionRestraint", system, len(torsions), defaults, k=k, target=target, width=width)
    for torsion, row in zip(torsions, rows, strict=True):
        force.addTorsion(*_checked_atoms(system, torsion, 4), row)
    return force


def cosine_torsion_force(
    system: openmm.System, torsions: Sequence[Sequence[int]], *, k: Setting, target: Setting, defaults: Defaults = None
) -> openmm.CustomTorsionForce:
    """k (1 - cos(theta - target)) on each torsion of four atoms."""
    force = openmm.CustomTorsionForce(COSINE_ENERGY)
    rows = _configure(force, "CosineTorsionRestraint", system, len(torsions), defaults, k=k, target=target)
    for torsion, row in zip(torsions, rows, strict=True):
        force.addTorsion(*_checked_atoms(system, torsion, 4), row)
    return force


def confinement_force(
    system: openmm.System, chains: Sequence[Sequence[int]], *, k: Setting, radius: Setting, defaults: Defaults = None
) -> openmm.CustomCentroidBondForce:
    """k/2 max(0, d - radius)^2 on the distance d of each chain's centre of mass from that of all these chains."""
    if len(chains) < 2:
        raise InputError(f"Confinement holds chains together, so it needs at least two, not {len(chains)}.")
    groups = [_checked_atoms(system, chain, len(chain)) for chain in chains]
    everything = [atom for group in groups for atom in group]
    if len(set(everything)) < len(everything):
        raise InputError("The confined chains share an atom. Each atom may be in one chain only.")
    if not all(any(system.getParticleMass(atom)._value for atom in group) for group in groups):
        raise InputError("A confined chain has no mass, and so no centre of mass.")
    force = openmm.CustomCentroidBondForce(2, CENTRE_ENERGY)
    rows = _configure(force, "Confinement", system, len(chains), defaults, k=k, target=0.0, width=radius)
    centre = force.addGroup(everything)
    for group, row in zip(groups, rows, strict=True):
        force.addBond([force.addGroup(group), centre], row)
    return force


def _configure(
    force: Any, name: str, system: openmm.System, terms: int, defaults: Defaults, **settings: Setting
) -> list[list[float]]:
    """Fill in the force's expression and declare its parameters. Returns each term's own values."""
    is_torsion = isinstance(force, openmm.CustomTorsionForce)
    add_term_parameter = force.addPerTorsionParameter if is_torsion else force.addPerBondParameter
    variables, global_values, columns = {}, {}, []
    for role, setting in settings.items():
        if isinstance(setting, str):
            variables[role] = setting
            global_values[setting] = _checked_numbers(name, role, _default_of(setting, defaults), 1)[0]
        else:
            variables[role] = TERM_PREFIX + role
            add_term_parameter(variables[role])
            columns.append(_checked_numbers(name, role, setting, terms))
    for parameter, value in global_values.items():
        force.addGlobalParameter(parameter, value)
    force.setEnergyFunction(force.getEnergyFunction().format(**variables))
    force.setName(name)
    force.setUsesPeriodicBoundaryConditions(system.usesPeriodicBoundaryConditions())
    return [[column[term] for column in columns] for term in range(terms)]


def _default_of(parameter: str, defaults: Defaults) -> float:
    if not re.fullmatch(GLOBAL_NAME, parameter):
        raise InputError(
            f"{parameter!r} cannot name a restraint's parameter. Use letters, digits and underscores, and none of r, "
            f"theta, g1, g2, x1 to z2, or a name that begins with {TERM_PREFIX}."
        )
    if defaults is None or parameter not in defaults:
        raise InputError(f"The parameter {parameter!r} needs a value to begin with: defaults={{{parameter!r}: ...}}.")
    return defaults[parameter]


def _checked_numbers(name: str, role: str, setting: Any, terms: int) -> list[float]:
    values = list(setting) if isinstance(setting, Sequence | np.ndarray) else [setting] * terms
    if len(values) != terms:
        raise InputError(f"A {name} of {terms} terms takes one {role} or {terms}, not {len(values)}.")
    for value in values:
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"The {role} of a {name} must be a finite number in OpenMM's units, not {value!r}.")
        if value < 0 and (role != "target" or "Torsion" not in name):
            raise InputError(f"The {role} of a {name} must not be negative, but it is {value}.")
    return [float(value) for value in values]


def _checked_atoms(system: openmm.System, atoms: Sequence[int], count: int) -> list[int]:
    for atom in atoms:
        if not isinstance(atom, numbers.Integral) or not 0 <= atom < system.getNumParticles():
            raise InputError(f"A restraint names atom {atom!r}, but the atoms are 0 to {system.getNumParticles() - 1}.")
    if not len(atoms) == len(set(atoms)) == count:
        raise InputError(f"This restraint takes {count} different atoms, not {list(atoms)}.")
    return [int(atom) for atom in atoms]
