"""ReplicaLangevinIntegrator: its scheme, its noise, and the independence of copies and of segments."""

import numpy as np
import openmm
import pytest
from openmm import app

from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.units import BOLTZMANN
from support.plugin_systems import (
    conformations,
    make_system,
    particles,
    peptide,
    plain,
    positions_of,
    reference_context,
    relative_error,
    uneven_scales,
    velocities_of,
)

TEMPERATURES, KEYS = [300.0, 450.0, 600.0], [7, 2**64 - 1, 2**32]


def start(context, positions, keys=None):
    """Set the positions, constrained, and velocities that are the same in every copy."""
    context.setPositions(positions)
    context.applyConstraints(1e-7)
    copies = len(keys or [0])
    one = np.random.default_rng(3).normal(0, 0.3, (len(positions) // copies, 3))
    context.setVelocities(np.tile(one, (copies, 1)))
    if keys:
        context.getIntegrator().setRandomKeys(keys)


def draw_noise(target, key, steps, atoms=67):
    """With infinite friction and kT = m, a free particle's velocity is the noise itself."""
    integrator = ReplicaLangevinIntegrator(1 / BOLTZMANN, 1e9, 0.001)
    integrator.setRandomKeys([key])
    context = target.context(particles([1] * atoms)[0], np.zeros((atoms, 3)), integrator)
    return np.array([integrator.step(1) or velocities_of(context) for _ in range(steps)])


def threefry(counter, key):
    """Threefry-4x32-20, written as its authors describe it."""
    rotations = [(10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20)]
    schedule, x, mask = [*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]], list(counter), 2**32 - 1
    for number in range(21):
        if number % 4 == 0:
            x = [(x[i] + schedule[(number // 4 + i) % 5] + (i == 3) * (number // 4)) & mask for i in range(4)]
        if number == 20:
            return x
        for i, bits in zip((0, 2), rotations[number % 8], strict=True):
            x[i] = (x[i] + x[i + 1]) & mask
            x[i + 1] = (x[i + 1] << bits | x[i + 1] >> 32 - bits) & mask ^ x[i]
        x = [x[0], x[3], x[2], x[1]]
    raise AssertionError


def test_the_noise_is_threefry_of_key_step_and_atom(target):
    assert threefry([0] * 4, [0] * 4) == [0x9C6CA96A, 0xE17EAE66, 0xFC10ECD4, 0x5256A7D8]  # Random123's known answer
    noise = draw_noise(target, 0xFEDCBA9876543210, 3)
    for step, atom in np.ndindex(noise.shape[:2]):
        u = ((np.array(threefry([atom, step, 0, 0], [0x76543210, 0xFEDCBA98, 0, 0])) >> 9) + 0.5) / 2**23
        points = np.sqrt(-2 * np.log(u[::2])) * np.exp(2j * np.pi * u[1::2])
        assert noise[step, atom] == pytest.approx([points[0].real, points[0].imag, points[1].real], abs=1e-4)


def test_oscillators_have_the_exact_energy_at_each_copys_temperature(target):
    """LangevinMiddle samples the positions of a harmonic oscillator exactly, at any stable step size."""
    pairs, samples = 32, 200
    system, topology = particles([4, 12] * pairs)
    springs = openmm.HarmonicBondForce()
    for pair in range(pairs):
        springs.addBond(2 * pair, 2 * pair + 1, 0, 3e4)
    system.addForce(springs)
    fused, force = fuse(system, topology, 3)
    integrator = ReplicaLangevinIntegrator(1, 100, 0.01, 3)
    integrator.setTemperatures(TEMPERATURES)
    integrator.setRandomKeys(KEYS)
    context = target.context(fused, np.zeros((6 * pairs, 3)), integrator)
    integrator.step(30)
    energies = np.array([integrator.step(10) or force.getResidueEnergies(context) for _ in range(samples)])
    reduced = 2 * energies[:, :, ::2] / (BOLTZMANN * np.array(TEMPERATURES)[:, None])  # Gamma(3/2) for each spring
    count = pairs * samples
    assert reduced.mean(axis=(0, 2)) == pytest.approx([1.5] * 3, abs=4.5 * np.sqrt(1.5 / count))
    assert reduced.var(axis=(0, 2)) == pytest.approx([1.5] * 3, abs=4.5 * np.sqrt(13.5 / count))


def assert_follows_openmm(target, system, stock, positions):
    """At 0 K there is no noise, so the trajectory has to be that of LangevinMiddleIntegrator."""
    ours, theirs = ReplicaLangevinIntegrator(0, 5, 0.002), openmm.LangevinMiddleIntegrator(0, 5, 0.002)
    context, expected = target.context(system, positions, ours), reference_context(stock, positions, theirs)
    start(expected, positions)
    context.setPositions(positions_of(expected))
    context.setVelocities(velocities_of(expected))
    before = positions_of(expected)
    for integrator in (ours, theirs):
        integrator.setConstraintTolerance(target.tolerance / 100)
        integrator.step(10)
    assert relative_error(positions_of(context) - before, positions_of(expected) - before) < 10 * target.tolerance
    assert relative_error(velocities_of(context), velocities_of(expected)) < 10 * target.tolerance
    state, other = context.getState(energy=True), expected.getState(energy=True)
    assert plain(state.getKineticEnergy()) == pytest.approx(plain(other.getKineticEnergy()), rel=10 * target.tolerance)
    assert (state.getStepCount(), plain(state.getTime())) == (10, pytest.approx(0.02))


@pytest.mark.parametrize("constraints", [None, app.HBonds, app.AllBonds, app.HAngles], ids=str)
def test_the_scheme_is_langevin_middle(target, constraints):
    stock = make_system("built-in", constraints=constraints)
    stock.addForce(openmm.CMMotionRemover())
    assert_follows_openmm(target, fuse(stock, peptide().topology)[0], stock, conformations()["compact"])


@pytest.mark.parametrize("periodic", [False, True], ids=["fused", "periodic"])
def test_rigid_water_with_virtual_sites_and_a_fixed_ion(target, periodic):
    modeller = app.Modeller(app.Topology(), [])
    field = app.ForceField("amber14/tip4pew.xml")
    modeller.addSolvent(field, model="tip4pew", boxSize=openmm.Vec3(1.2, 1.2, 1.2))
    modeller.delete(list(modeller.topology.residues())[8:])
    ion = app.Topology()
    ion.addAtom("NA", app.element.sodium, ion.addResidue("NA", ion.addChain()))
    modeller.add(ion, [openmm.Vec3(0.9, 0.9, 0.9)] * openmm.unit.nanometer)
    modeller.topology.setUnitCellDimensions([2, 2, 2])
    method = app.CutoffPeriodic if periodic else app.NoCutoff
    # On GPU platforms OpenMM's CMMotionRemover also changes the idle velocities of massless particles.
    stock = field.createSystem(modeller.topology, method, 0.9, removeCMMotion=False)
    stock.setParticleMass(32, 0)
    system = stock if periodic else fuse(stock, modeller.topology)[0]
    assert_follows_openmm(target, system, stock, np.array(plain(modeller.positions)))


def scaled_copies(target, chosen, constraints=app.HBonds):
    """A Context for some of three copies that differ in their scales, temperatures and keys."""
    fused, force = fuse(make_system(constraints=constraints), peptide().topology, len(chosen))
    integrator = ReplicaLangevinIntegrator(1, 20, 0.002, len(chosen))
    integrator.setTemperatures([TEMPERATURES[copy] for copy in chosen])
    positions = np.vstack([conformations()["compact"]] * len(chosen))
    context = target.context(fused, positions, integrator)
    force.setResidueScales(context, uneven_scales(3)[chosen])
    start(context, positions, [KEYS[copy] for copy in chosen])
    return context, integrator, force


def test_overlapping_copies_move_as_in_separate_runs(target):
    context, integrator, _ = scaled_copies(target, [0, 1, 2])
    integrator.step(20)
    together = np.split(velocities_of(context), 3)
    for copy in range(3):
        alone, integrator, _ = scaled_copies(target, [copy])
        integrator.step(20)
        assert relative_error(together[copy], velocities_of(alone)) < 10 * target.tolerance
    assert relative_error(together[0], together[1]) > 0.3


def test_a_segment_does_not_depend_on_what_came_before(target):
    context, integrator, force = scaled_copies(target, [0, 1, 2])
    positions, velocities = positions_of(context), velocities_of(context)
    ends = []
    for parts in ([12], [5, 7]):
        context.setPositions(positions)
        context.setVelocities(velocities)
        integrator.setRandomKeys(KEYS)
        for steps in parts:
            integrator.step(steps)
            energies = force.getResidueEnergies(context)
        ends.append((positions_of(context), velocities_of(context), energies))
        integrator.step(3)
    assert all(map(np.array_equal, *ends))


@pytest.mark.parametrize("constraints", [app.HBonds, app.AllBonds], ids=str)
def test_a_copy_that_blows_up_harms_no_other(target, constraints):
    context, integrator, force = scaled_copies(target, [0, 1, 2], constraints)
    positions, velocities = positions_of(context), velocities_of(context)
    size, ends = len(positions) // 3, []
    for speed in (0, 1e30, np.nan, 0):
        context.setPositions(positions)
        context.setVelocities(velocities + np.where(np.arange(3 * size)[:, None] == size + 5, speed, 0))
        integrator.setRandomKeys(KEYS)
        integrator.step(4)
        totals = force.getEnergies(context)[0]
        assert (abs(totals[1]) < 1e6) == (speed == 0)
        ends.append((positions_of(context).reshape(3, -1)[::2], totals[::2]))
    for end in ends[1:]:
        assert relative_error(end[0], ends[0][0]) < target.tolerance
        assert end[1] == pytest.approx(ends[0][1], rel=10 * target.tolerance)


def test_a_map_survives_positions_that_are_not_numbers(target):
    fused, force = fuse(make_system("CMAP"), peptide().topology)
    context = target.context(fused, conformations()["compact"])
    for value in (np.nan, np.inf, 1e30):
        context.setPositions(conformations()["compact"] * value)
        assert not abs(force.getEnergies(context)[0][0]) < 1e10


def test_a_checkpoint_continues_the_stream(target):
    context, integrator, _ = scaled_copies(target, [0, 1, 2])
    integrator.step(2)
    checkpoint = context.createCheckpoint()
    integrator.step(3)
    expected = velocities_of(context)
    integrator.setRandomKeys([1, 2, 3])
    context.loadCheckpoint(checkpoint)
    integrator.step(3)
    assert np.array_equal(velocities_of(context), expected)
