"""What only the GPU kernels can get wrong: their own constraint solver, OpenMM's reordering, and shared launches."""

import itertools

import numpy as np
import openmm
import pytest
from openmm import app

from openmm_ptopt.engine import gpu_plugin
from openmm_ptopt.engine.devices import PRECISIONS
from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.recipe import masses_of
from support.gpu import Copies, peptide, require_opencl

pytestmark = pytest.mark.usefixtures("opencl")
RESIDUES = 5


@pytest.fixture
def opencl():
    require_opencl()


def make_context(system, integrator, precision):
    """On Reference if there is no precision."""
    platform, properties = ("OpenCL", {"Precision": precision}) if precision else ("Reference", {})
    return openmm.Context(system, integrator, openmm.Platform.getPlatform(platform), properties)


def phase(context):
    state = context.getState(positions=True, velocities=True)
    return np.array([state.getPositions(asNumpy=True)._value, state.getVelocities(asNumpy=True)._value])


def trajectory_end(system, positions, precision, steps, copies=1):
    integrator = ReplicaLangevinIntegrator(300, 5, 0.002, copies)
    integrator.setTemperatures(np.linspace(300, 900, copies))
    integrator.setRandomKeys(2**63 + 2**40 * copy for copy in range(copies))
    context = make_context(system, integrator, precision)
    context.setPositions(positions)
    integrator.step(steps)
    return phase(context)


def run_segments(run, segments):
    """Each segment is a seed, which gives its start, scales, temperature and key, and a factor on its positions."""
    start = peptide().positions._value
    randoms = [np.random.default_rng(seed) for seed, _ in segments]
    run.context.setPositions(np.concatenate([start * factor for _, factor in segments]))
    run.context.setVelocities(np.concatenate([random.normal(0, 0.3, start.shape) for random in randoms]))
    run.force.setResidueScales(run.context, [random.uniform(0.4, 1, RESIDUES) for random in randoms])
    run.integrator.setTemperatures([random.uniform(280, 500) for random in randoms])
    run.integrator.setRandomKeys([seed for seed, _ in segments])
    run.integrator.step(10)
    ends = phase(run.context).reshape(2, len(segments), -1)
    return np.hstack([*ends, run.force.getResidueEnergies(run.context)])


@pytest.mark.parametrize(("constraints", "keeps_slopes"), [("hbonds", "1"), ("allbonds", "1"), ("hbonds", "0")])
@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_segment_has_the_same_bits_in_any_company(monkeypatch, precision, constraints, keeps_slopes):
    monkeypatch.setenv("PTOPT_KEEP_SLOPES", keeps_slopes)
    alone, together = (Copies(peptide(constraints), n, "OpenCL", {"Precision": precision}) for n in (1, 3))
    expected = run_segments(alone, [(1, 1)])[0]
    assert np.isfinite(expected).all()
    np.testing.assert_array_equal(run_segments(together, [(1, 1), (2, 1), (3, 1)])[0], expected)
    lost, survivor, crushed = run_segments(together, [(2, np.nan), (1, 1), (3, 0.01)])
    np.testing.assert_array_equal(survivor, expected)
    assert np.isnan(lost[-RESIDUES:]).all()
    assert not abs(crushed[-RESIDUES:].sum()) < 1e6
    np.testing.assert_array_equal(run_segments(together, [(3, 1), (2, 1), (1, 1)])[2], expected)


@pytest.mark.parametrize("keeps_slopes", ["0", "1"])
@pytest.mark.parametrize(("precision", "tolerance"), [("mixed", 1e-4), ("double", 1e-6)])
def test_no_evaluation_leaves_its_sums_to_the_next(monkeypatch, precision, tolerance, keeps_slopes):
    """The kernels clear each other's sums, and which of them run depends on what is asked for."""
    monkeypatch.setenv("PTOPT_KEEP_SLOPES", keeps_slopes)

    def history(run):
        for _ in range(2):
            yield run.force.getEnergies(run.context)[0]
            yield run.context.getState(energy=True).getPotentialEnergy()._value
            yield run.context.getState(forces=True).getForces(asNumpy=True)._value
            run.integrator.step(2)
            yield phase(run.context)[1]

    runs = Copies(peptide(), 2, "OpenCL", {"Precision": precision}), Copies(peptide(), 2, "Reference", {})
    for run in runs:
        run.integrator.setConstraintTolerance(1e-11)
    for actual, expected in zip(*map(history, runs), strict=True):
        assert np.linalg.norm(np.subtract(actual, expected)) < tolerance * np.linalg.norm(expected)


def test_steps_without_positions_are_refused():
    integrator = ReplicaLangevinIntegrator(300, 1, 0.001)
    _context = make_context(fuse(peptide().system, peptide().topology)[0], integrator, "mixed")
    with pytest.raises(openmm.OpenMMException, match="positions have not been set"):
        integrator.step(1)


def test_a_choice_about_slopes_that_means_nothing_is_refused(monkeypatch):
    monkeypatch.setenv("PTOPT_KEEP_SLOPES", "yes")
    with pytest.raises(openmm.OpenMMException, match="must be 0 or 1"):
        Copies(peptide(), 1, "OpenCL", {})


SHAPES = {
    "free atom": [],
    "pair": [(0, 1)],
    "chain of three": [(0, 1), (1, 2)],
    "triangle": [(0, 1), (0, 2), (1, 2)],
    "star around its last atom": [(3, 0), (3, 1), (3, 2)],
    "triangle with a tail": [(0, 2), (1, 2), (3, 2), (1, 3)],
    "chain of four": [(0, 1), (1, 2), (2, 3)],
    "two triangles": [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)],
    "tetrahedron": list(itertools.combinations(range(4), 2)),
    "star of five": [(4, 0), (4, 1), (4, 2), (4, 3)],
}


def constrained_shapes():
    """Each shape in a harmonic well, beside a fixed atom and a virtual site."""
    corners = 0.06 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1], [0, 0, 0]])
    system, positions = openmm.System(), []
    for links in SHAPES.values():
        first = system.getNumParticles()
        for corner in range(1 + max(map(max, links), default=0)):
            system.addParticle(2.0 + 3 * corner)
            positions.append(corners[corner] + 0.01 * first)
        for i, j in links:
            system.addConstraint(first + i, first + j, np.linalg.norm(corners[i] - corners[j]))
    system.addParticle(0)
    system.setVirtualSite(system.addParticle(0), openmm.TwoParticleAverageSite(0, 1, 0.3, 0.7))
    well = openmm.CustomExternalForce("300 * (x^2 + 2 * y^2 + 3 * z^2)")
    for atom in range(system.getNumParticles() - 1):
        well.addParticle(atom)
    system.addForce(well)
    return system, np.array([*positions, [1, 2, 3], [0, 0, 0]])


def exact_leapfrog(system, positions, dt, steps):
    """From rest, with all Lagrange multipliers found by Newton's method. Reference's CCMA diverges on these shapes."""
    masses = masses_of(system)
    inverse = np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0)[:, np.newaxis]
    i, j, lengths = zip(*map(system.getConstraintParameters, range(system.getNumConstraints())), strict=True)
    incidence = np.eye(len(masses))[list(i)] - np.eye(len(masses))[list(j)]
    velocities = np.zeros_like(positions)
    for _ in range(steps):
        moved = positions + dt * (velocities - dt * inverse * 600 * positions * [1, 2, 3])
        old = incidence @ positions
        for _ in range(8):
            new = incidence @ moved
            errors = np.sum(new**2, axis=1) - np.square([length._value for length in lengths])
            multipliers = np.linalg.solve(2 * (incidence @ (inverse * incidence.T)) * (new @ old.T), errors)
            moved -= inverse * (incidence.T @ (multipliers[:, np.newaxis] * old))
        positions, velocities = moved, (moved - positions) / dt
    positions[-1] = 0.3 * positions[0] + 0.7 * positions[1]
    return positions, velocities


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 1e-4), ("mixed", 1e-7), ("double", 1e-8)])
def test_constraints_of_any_shape_are_solved(precision, tolerance):
    system, positions = constrained_shapes()
    integrator = ReplicaLangevinIntegrator(300, 0, 0.002)
    integrator.setConstraintTolerance(1e-11)
    context = make_context(system, integrator, precision)
    context.setPositions(positions)
    integrator.step(30)
    expected, actual = exact_leapfrog(system, positions, 0.002, 30), phase(context)
    np.testing.assert_allclose(actual[0], expected[0], atol=tolerance, rtol=0)
    np.testing.assert_allclose(actual[1], expected[1], atol=100 * tolerance, rtol=0)


def soft_gas(count=12):
    """Identical atoms with a cutoff, which OpenMM sorts by position and wraps into the box."""
    system, repulsion = openmm.System(), openmm.CustomNonbondedForce("20 * (1 - r)^3")
    system.setDefaultPeriodicBoxVectors(*(2.5 * np.eye(3)))
    repulsion.setNonbondedMethod(repulsion.CutoffPeriodic)
    repulsion.setCutoffDistance(1)
    for _ in range(count):
        system.addParticle(10)
        repulsion.addParticle()
    system.addForce(repulsion)
    return system, np.random.default_rng(0).uniform(-2.5, 5, (count, 3))


def test_noise_and_temperature_follow_an_atom_that_openmm_moves():
    system, positions = soft_gas()
    expected, actual = (trajectory_end(system, positions, each, steps=300, copies=2) for each in (None, "double"))
    np.testing.assert_allclose(actual, expected, atol=1e-6)


def test_fused_atoms_stay_in_place_beside_a_force_with_a_cutoff():
    system, positions = soft_gas()
    system.getForce(0).setNonbondedMethod(openmm.CustomNonbondedForce.CutoffNonPeriodic)
    topology, charges = app.Topology(), openmm.NonbondedForce()
    for atom in range(len(positions)):
        topology.addAtom("X", None, topology.addResidue("ION", topology.addChain()))
        charges.addParticle(0.05 * atom, 0.1, 0)
    system.addForce(charges)
    fused, _ = fuse(system, topology)
    expected, actual = (trajectory_end(fused, positions, each, steps=20) for each in (None, "double"))
    np.testing.assert_allclose(actual, expected, atol=1e-6)


def test_a_broken_library_is_a_warning(tmp_path, caplog):
    (tmp_path / "libPtOptOpenCL.so").write_text("not a library")
    gpu_plugin.load(tmp_path)
    assert "cannot run on OpenCL" in caplog.text
