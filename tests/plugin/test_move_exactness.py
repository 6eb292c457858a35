"""Each kind of move, with no dynamics, on a model whose distribution is known by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import openmm
import pytest

from openmm_ptopt.engine.moves.catalog import find_moves
from openmm_ptopt.model.molecule.geometry import dihedral
from openmm_ptopt.model.parameters.restraint_forces import cosine_torsion_force, distance_force
from openmm_ptopt.units import BOLTZMANN
from support.gpu import require_opencl
from support.moves import BOND, Trials, beads, zigzag
from support.statistics import deviation

ALLOWED = 4.5  # standard errors
HOT = 1500.0  # so that the clashes, and with them the first stage, shape the distribution
KT = BOLTZMANN * HOT
SIGMA, EPSILON = 0.45, 0.3
CIRCLE = np.linspace(-np.pi, np.pi, 120, endpoint=False)


@dataclass
class Solvable:
    """`energy` and `cheap` take the coordinates, which `measure` finds in positions and `grid` spans evenly."""

    system: Any
    topology: Any
    start: np.ndarray
    measure: Callable
    grid: list
    energy: Callable
    cheap: Callable | None = None
    volume: Callable = lambda *_: 1.0

    def features(self, coordinates):
        waves = [wave(each) for each in coordinates for wave in (np.cos, np.sin, lambda x: np.cos(2 * x))]
        strains = [] if self.cheap is None else [np.minimum(self.cheap(*coordinates), 2 * KT)]
        return np.stack([*waves, *strains, np.minimum(self.energy(*coordinates), 10 * KT)], axis=-1)

    def expected(self, extra=lambda *_: 0.0):
        points = [each.ravel() for each in np.meshgrid(*self.grid)]
        weights = self.volume(*points) * np.exp(-(self.energy(*points) + extra(*points)) / KT)
        return weights @ self.features(points) / weights.sum()


def distance(positions, first, second):
    return np.linalg.norm(positions[..., first, :] - positions[..., second, :], axis=-1)


def angle(positions, first, centre, last):
    arms = (positions[..., first, :] - positions[..., centre, :]) * (
        positions[..., last, :] - positions[..., centre, :]
    )
    return np.arccos(arms.sum(axis=-1) / distance(positions, first, centre) / distance(positions, last, centre))


def torsion(positions, first):
    return np.radians(dihedral(*(positions[..., first + offset, :] for offset in range(4))))


def add_torsions(system, *terms):
    force = openmm.PeriodicTorsionForce()
    for first, periodicity, phase, k in terms:
        force.addTorsion(*range(first, first + 4), periodicity, phase, k)
    system.addForce(force)


def add_one_pair(system, pair):
    force = openmm.NonbondedForce()
    for _ in range(system.getNumParticles()):
        force.addParticle(0, SIGMA, EPSILON)
    for other in set(combinations(range(system.getNumParticles()), 2)) - {pair}:
        force.addException(*other, 0, 1, 0)
    system.addForce(force)


def lennard_jones(r):
    return 4 * EPSILON * ((SIGMA / r) ** 12 - (SIGMA / r) ** 6)


def clash(r):
    return lennard_jones(r) / 2


def chain(scales=(1.0,) * 8, guide=0.0):
    """Two torsions and a pair across both. Their smaller sides lie one within the other."""
    system, topology = beads(["X", "N", "CA", "C", "X", "X", "X", "X"])
    add_torsions(system, (0, 1, 1.0, 12.0), (1, 3, 0.0, 8.0), (1, 1, -2.0, 9.0))
    add_one_pair(system, (0, 4))
    system.addForce(cosine_torsion_force(system, [(0, 1, 2, 3)], k="guide", target=2.0, defaults={"guide": 0}))

    def across(phi, psi):
        return distance(zigzag([phi, psi]), 0, 4)

    def energy(phi, psi):
        own = np.mean(scales[:4]) * 12 * (1 + np.cos(phi - 1)) + guide * (1 - np.cos(phi - 2))
        own += np.mean(scales[1:5]) * (8 * (1 + np.cos(3 * psi)) + 9 * (1 + np.cos(psi + 2)))
        return own + (scales[0] + scales[4]) / 2 * lennard_jones(across(phi, psi))

    def measure(positions):
        return torsion(positions, 0), torsion(positions, 1)

    start = zigzag([np.array(np.pi)] * 5)
    return Solvable(system, topology, start, measure, [CIRCLE] * 2, energy, lambda *both: clash(across(*both)))


def peptide_bond():
    system, topology = beads(["CA", "C", "N", "CA"], residue_size=2)
    add_torsions(system, (0, 2, np.pi, 150.0), (0, 1, 0.0, 8.0))

    def energy(omega):
        return 150 * (1 - np.cos(2 * omega)) + 8 * (1 + np.cos(omega))

    return Solvable(system, topology, zigzag([np.array(np.pi)]), lambda each: [torsion(each, 0)], [CIRCLE], energy)


def hinged_tree():
    """Freely jointed but for an angle at each hinge and a torsion. Beads 8 and 9 are the hinges' side chains.

    A crankshaft cannot reach all conformations, so the copies start from exact draws, which it must keep exact.
    """
    parents = {**{bead: bead - 1 for bead in range(1, 8)}, 8: 2, 9: 5}
    system, topology = beads(["X", "X", "CA", "X", "X", "CA", "X", "X", "X", "X"], parents.items())
    add_torsions(system, (1, 1, 1.0, 10.0))
    system.addForce(bends := openmm.HarmonicAngleForce())
    bends.addAngle(1, 2, 3, 1.9, 40.0)
    bends.addAngle(6, 5, 9, 1.2, 30.0)

    def measure(positions):
        return angle(positions, 1, 2, 3), angle(positions, 6, 5, 9), torsion(positions, 1)

    def cheap(first, second, _):
        return 20 * (first - 1.9) ** 2 + 15 * (second - 1.2) ** 2

    def energy(first, second, twist):
        return cheap(first, second, twist) + 10 * (1 + np.cos(twist - 1))

    random, drawn = np.random.default_rng(3), np.zeros((30_000, 10, 3))
    for bead, parent in parents.items():
        bond = random.normal(size=(len(drawn), 3))
        drawn[:, bead] = drawn[:, parent] + BOND * bond / np.linalg.norm(bond, axis=1, keepdims=True)
    start = drawn[random.exponential(KT, len(drawn)) > energy(*measure(drawn))]
    grid = [*[(np.arange(40) + 0.5) * np.pi / 40] * 2, CIRCLE[::4]]
    return Solvable(system, topology, start, measure, grid, energy, cheap, lambda a, b, _: np.sin(a) * np.sin(b))


def dumbbells():
    """A spring and a pair between one end of each, and the free angle between their axes."""
    system, topology = beads(["X"] * 4, [(0, 1), (2, 3)])
    add_one_pair(system, (0, 2))
    system.addForce(distance_force(system, [(0, 2)], k=600, target=0.2))
    start = np.array([[0, 0, 0], [BOND, 0, 0], [0, 0.5, 0], [BOND, 0.5, 0]])

    def measure(positions):
        axes = positions[..., [1, 3], :] - positions[..., [0, 2], :]
        return distance(positions, 0, 2), axes.prod(axis=-2).sum(axis=-1) / BOND**2

    def energy(r, _):
        return 300 * (r - 0.2) ** 2 + lennard_jones(r)

    grid = [np.linspace(0.1, 1.5, 700), np.linspace(-0.99, 0.99, 100)]
    return Solvable(system, topology, start, measure, grid, energy, lambda r, _: clash(r), lambda r, _: r**2)


MODELS = {"pivot": chain, "double pivot": chain, "isomer": peptide_bond, "crankshaft": hinged_tree, "rigid": dumbbells}


def trials_of(model, kind, copies, platform):
    moves = [move for move in find_moves(model.topology, model.system, "all") if move.kind == kind]
    return Trials(model.system, model.topology, moves, 20, copies, platform)


def series(trials, start, temperature, scales=(), rounds=14):
    """Positions as (copy, round, atom, 3), after four rounds that are left out."""
    frames = [start]
    for first in range(0, rounds * trials.copies, trials.copies):
        frames.append(trials.run(frames[-1], temperature, range(first, first + trials.copies), scales)[0])
    return np.stack(frames[5:], axis=1)


@cache
def sampled(kind, platform, temperature=HOT):
    """The model, and each independent copy's mean features."""
    model = MODELS[kind]()
    start, copies, rounds = (model.start[:2000], 2000, 5) if kind == "crankshaft" else (model.start, 400, 14)
    positions = series(trials_of(model, kind, copies, platform), start, temperature, rounds=rounds)
    coordinates = model.measure(positions)
    assert np.mean(abs(coordinates[0][:, -1] - model.measure(start)[0]) > 1e-3) > 0.95, "the copies have not moved"
    return model, model.features(coordinates).mean(axis=1)


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_move_gives_the_exact_distribution(kind, platform):
    model, means = sampled(kind, platform)
    assert deviation(means, model.expected()) < ALLOWED


@pytest.mark.parametrize("kind", ["pivot", "double pivot"])
def test_so_does_a_pivot_of_long_sides_which_takes_any_angle(kind, monkeypatch):
    monkeypatch.setattr("openmm_ptopt.engine.moves.pivots._LIGHT_SIDE", 0)
    model, means = sampled.__wrapped__(kind, "CPU")
    assert deviation(means, model.expected()) < ALLOWED


@pytest.mark.parametrize("kind", MODELS)
def test_that_exposes_an_acceptance_at_the_wrong_temperature(kind):
    model, means = sampled(kind, "CPU", 1.4 * HOT)
    assert deviation(means, model.expected()) > ALLOWED


@pytest.mark.parametrize("kind", ["pivot", "double pivot", "crankshaft", "rigid"])
def test_that_exposes_a_second_stage_which_counts_the_cheap_part_again(kind):
    model, means = sampled(kind, "CPU")
    assert deviation(means, model.expected(extra=model.cheap)) > ALLOWED


@pytest.mark.parametrize("platform", ["Reference", "CPU", "OpenCL"])
def test_each_copy_follows_its_own_temperature_scales_and_parameters(platform):
    if platform == "OpenCL":
        require_opencl()
    plain, scales, copies = chain(), np.array([0.1, 0.2, 0.3, 1, 1, 1, 1, 1]), 300
    trials, is_odd = trials_of(plain, "double pivot", copies, platform), np.arange(copies)[:, np.newaxis] % 2
    trials.force.setCopyParameters(trials.context, 6.0 * is_odd)
    positions = series(trials, plain.start, HOT / (1 + is_odd[:, 0]), np.where(is_odd, scales, 1.0), rounds=10)
    odd, unguided, unscaled = chain(2 * scales, 12.0), chain(2 * scales), chain([2.0] * 8, 12.0)  # at half the heat

    def misfit(model, first):
        return deviation(model.features(model.measure(positions[first::2])).mean(axis=1), model.expected())

    assert max(misfit(plain, 0), misfit(odd, 1)) < ALLOWED < min(misfit(unguided, 1), misfit(unscaled, 1))
