"""The stock forces that stand for restraints, against their formulas."""

import numpy as np
import openmm
import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.parameters.restraint_forces import (
    confinement_force,
    cosine_torsion_force,
    distance_force,
    torsion_force,
)
from support.plugin_systems import energy_of, particles, reference_context

ANGLE = 3.0
POSITIONS = np.array([[1, 0, 0], [0, 0, 0], [0, 0, 2], [np.cos(ANGLE), np.sin(ANGLE), 2]])
MASSES = [1, 3, 4, 0]
TORSION = [(0, 1, 2, 3)]


def context_with(make, atoms, system=None, **settings):
    system = system or particles(MASSES)[0]
    system.addForce(make(system, atoms, **settings))
    return reference_context(system, POSITIONS)


@pytest.mark.parametrize(
    ("make", "atoms", "settings", "expected"),
    [
        (distance_force, [(0, 1), (1, 2)], {"target": [1.5, 1.2], "width": 0.1}, 5 * (0.4**2 + 0.7**2)),
        (distance_force, [(0, 1)], {"target": 1.2, "width": 0.3}, 0),
        (torsion_force, TORSION, {"target": 2.0, "width": 0.25}, 5 * 0.75**2),
        (torsion_force, TORSION, {"target": -3.0 - 4 * np.pi, "width": 0.1}, 5 * (2 * np.pi - 6.1) ** 2),
        (cosine_torsion_force, TORSION, {"target": 1.0}, 10 * (1 - np.cos(2))),
        (confinement_force, [(0, 1), (2, 3)], {"radius": 0.5}, 10 * (np.hypot(0.125, 1) - 0.5) ** 2),
    ],
)
def test_energies_follow_the_formulas(make, atoms, settings, expected):
    assert energy_of(context_with(make, atoms, k=10, **settings)) == pytest.approx(expected)


def test_named_settings_follow_the_context():
    context = context_with(distance_force, [(0, 1)], k="k", target="window", defaults={"k": 10, "window": 3})
    assert energy_of(context) == pytest.approx(20)
    context.setParameter("k", 4)
    context.setParameter("window", 0.5)
    assert energy_of(context) == pytest.approx(0.5)


def test_distances_follow_periodic_boundaries():
    system = particles(MASSES)[0]
    system.setDefaultPeriodicBoxVectors(*(2.5 * np.eye(3)))
    periodic = openmm.HarmonicBondForce()
    periodic.setUsesPeriodicBoundaryConditions(True)
    system.addForce(periodic)
    assert energy_of(context_with(distance_force, [(1, 2)], system, k=2, target=0)) == pytest.approx(0.5**2)


@pytest.mark.parametrize(
    ("make", "atoms", "settings", "message"),
    [
        (distance_force, [(0, 4)], {"k": 1, "target": 1}, "atoms are 0 to 3"),
        (torsion_force, [(0, 1, 2, 0)], {"k": 1, "target": 1}, "4 different atoms"),
        (distance_force, [(0, 1)], {"k": -1, "target": 1}, "must not be negative"),
        (distance_force, [(0, 1)], {"k": 1, "target": np.nan}, "finite number"),
        (distance_force, [(0, 1)], {"k": [1, 2], "target": 1}, "not 2"),
        (distance_force, [(0, 1)], {"k": "spring", "target": 1}, "needs a value"),
        (distance_force, [(0, 1)], {"k": 1, "target": "r", "defaults": {"r": 1}}, "cannot name"),
        (confinement_force, [(0, 1)], {"k": 1, "radius": 1}, "at least two"),
        (confinement_force, [(0, 1), (1, 2)], {"k": 1, "radius": 1}, "share an atom"),
        (confinement_force, [(0, 1), (3,)], {"k": 1, "radius": 1}, "no mass"),
    ],
)
def test_mistakes_are_named(make, atoms, settings, message):
    with pytest.raises(InputError, match=message):
        context_with(make, atoms, **settings)
