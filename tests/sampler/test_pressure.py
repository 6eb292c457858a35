"""Constant pressure, on an ideal gas: the volume of N molecules follows a gamma distribution of the shape N + 1."""

import mdtraj
import numpy as np
import openmm
import pytest
from openmm.unit import AVOGADRO_CONSTANT_NA as AVOGADRO
from scipy import stats

import openmm_ptopt as pt
from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.statistics import levels
from openmm_ptopt.engine import barostat
from openmm_ptopt.methods import states
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BAR, BOLTZMANN
from support.general_states import ALLOWED, assert_refused, errors_off, run
from support.statistics import by_state, deviation
from support.systems import assert_same_run, particles_in

MOLECULES, PRESSURE, LADDER = 4, 40.0, np.array([300.0, 420.0, 600.0])
EXACT_FREE_ENERGIES = -(MOLECULES + 1) * np.log(LADDER / 300)


def gas(*forces, cutoff=0.01):
    """Its first two particles are one rigid molecule. It is dense enough for the barostat's step to vary."""
    model = particles_in("0", MOLECULES + 1)
    system, nothing = model.system, openmm.NonbondedForce()
    nothing.setNonbondedMethod(nothing.CutoffPeriodic)
    nothing.setCutoffDistance(cutoff)
    for _ in range(MOLECULES + 1):
        nothing.addParticle(0, 0.1, 0)
    system.removeForce(0)
    system.addConstraint(0, 1, 0.1)
    system.setDefaultPeriodicBoxVectors(*1.7 * np.eye(3))
    for force in (nothing, *forces):
        system.addForce(force)
    return pt.Model(model.topology, system, np.outer(range(MOLECULES + 1), [0.1, 0, 0]))


def run_gas(directory, cycles, method=None, **options):
    """The barostat's own temperature is that of no state."""
    model = gas(openmm.MonteCarloBarostat(PRESSURE, 100, 1))
    return run(directory, model, method or pt.Tempering(LADDER), cycles, steps=2, **options)


def law(temperature, pressure=PRESSURE):
    return stats.gamma(MOLECULES + 1, scale=BOLTZMANN * temperature / (BAR * pressure))


def volume_deviation(result):
    """Of the mean at each temperature, and of the share below each of its quartiles."""
    samples = RunReader(result.directory).samples(20)
    volumes, quartiles = by_state(samples.volume, samples.state, 3)[..., 0], np.array([[0.25], [0.5], [0.75]])
    with np.errstate(divide="ignore"):
        return max(
            deviation(volumes, law(LADDER).mean()), deviation(volumes[:, None] < law(LADDER).ppf(quartiles), quartiles)
        )


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_gas(tmp_path_factory.mktemp("gas"), 1500, frame_interval=0.4)


@pytest.mark.slow
def test_the_volume_has_its_distribution_at_each_temperature(result):
    assert volume_deviation(result) < ALLOWED


@pytest.mark.parametrize(("module", "work"), [(states, 0), (barostat, BAR / 2)], ids=["none in swaps", "half in moves"])
def test_that_check_fails_without_the_pv_term(tmp_path, monkeypatch, module, work):
    monkeypatch.setattr(module, "BAR", work)
    assert volume_deviation(run_gas(tmp_path, 500)) > ALLOWED


@pytest.mark.slow
def test_mbar_is_exact_with_the_pv_term_and_not_without(result, monkeypatch):
    assert errors_off(result.state_free_energies(), EXACT_FREE_ENERGIES) < ALLOWED
    assert errors_off(result.thermodynamics(350).heat_capacity, (MOLECULES + 1) * BOLTZMANN) < ALLOWED
    assert errors_off(result.average("volume", 350, parameters={"pressure": "4.5 MPa"}), law(350, 45).mean()) < ALLOWED
    found = result.distribution("volume", temperature=500, bins=np.linspace(2, 16, 8))
    assert errors_off(found.density, np.diff(law(500).cdf(found.edges[0])) / 2) < ALLOWED
    assert "boltzmann" in [each.check for each in result.verdict().findings if each.passed]
    with pytest.raises(pt.InputError, match="out of range"):
        result.average("volume", 300, parameters={"pressure": 4000})
    monkeypatch.setattr(levels, "BAR", 0)
    assert errors_off(pt.Result(result.directory).state_free_energies(), EXACT_FREE_ENERGIES) > ALLOWED


def test_states_may_differ_in_pressure(tmp_path):
    pressures = np.array([20, 35])
    method = pt.HamiltonianExchange([{"temperature": 300, "pressure": each} for each in pressures])
    result = run_gas(tmp_path, 500, method)
    assert errors_off(result.state_free_energies(), (MOLECULES + 1) * np.log(pressures / 20)) < ALLOWED
    assert errors_off(result.average("volume", 300), law(300, 20).mean()) < ALLOWED


def test_the_samples_are_the_same_on_any_workers_and_through_a_resume(tmp_path):
    run_gas(tmp_path / "whole", 30)
    run_gas(tmp_path / "parts", 11, workers=3)
    with pt.ReplicaExchange.resume(tmp_path / "parts", platform="Reference", workers=2) as exchange:
        exchange.run(30 * 0.004)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


@pytest.mark.slow
def test_every_structure_has_its_own_box(result, tmp_path):
    reader = RunReader(result.directory)
    volumes = reader.samples().volume
    own, lowest = volumes[reader.frame_cycles(), 1], reader.snapshot.overall_lowest
    assert result.trajectory(replica=1).unitcell_volumes == pytest.approx(own, rel=1e-5)
    assert result.lowest_energy_structure().unitcell_volumes == pytest.approx(
        volumes[lowest.cycle, lowest.replica], rel=1e-5
    )
    centre = result.clusters()[0].structure
    assert np.abs(volumes[round(centre.time[0] / 0.004) - 1] - centre.unitcell_volumes).min() < 1e-4
    for name in ("frames.dcd", "frames.xtc", "frames.nc"):
        frames, topology = result.export(tmp_path / name, replica=1)
        assert mdtraj.load(frames, top=topology).unitcell_volumes == pytest.approx(own, rel=1e-4)
    (text,) = result.export(tmp_path / "frames.pdb", replica=1)
    edges = [float(line.split()[1]) / 10 for line in text.read_text().splitlines() if line.startswith("CRYST1")]
    assert np.power(edges, 3) == pytest.approx(own, rel=1e-3)


@pytest.mark.slow
def test_the_store_of_openmmtools_has_the_pressure_the_boxes_and_the_pv_term(result, tmp_path):
    result.export_openmmtools(tmp_path / "store.nc")
    with silenced_libraries():
        from openmmtools.multistate import MultiStateReporter

        reporter = MultiStateReporter(str(tmp_path / "store.nc"), open_mode="r")
        (stored, _), sampler = reporter.read_thermodynamic_states(), reporter.read_sampler_states(100)[2]
        reduced = reporter.read_energies(100)[0][2]
        reporter.close()
    assert reduced == pytest.approx([state.beta * state.pressure * sampler.volume * AVOGADRO for state in stored], 1e-5)


@pytest.mark.slow
def test_a_start_brings_its_box_and_the_dynamics_override_the_barostat(result, tmp_path):
    frames = result.trajectory(replica=0)[3:5]
    model = gas(openmm.MonteCarloBarostat(1, 300))
    options = {"starts": frames, "repeats": 2, "dynamics": pt.Dynamics(pressure="2 atm"), "platform": "Reference"}
    pt.ReplicaExchange(model, pt.Tempering(LADDER), tmp_path, **options).close()
    reader = RunReader(tmp_path)
    assert [np.linalg.det(each.box) for each in reader.snapshot.replicas[::3]] == pytest.approx(frames.unitcell_volumes)
    assert reader.settings.pressure == pytest.approx(2.0265)


@pytest.mark.slow
def test_at_constant_volume_a_start_from_another_box_is_refused(result, tmp_path):
    with pytest.raises(pt.InputError, match="another box"):
        pt.ReplicaExchange(gas(), pt.Tempering(LADDER), tmp_path, starts=result.trajectory(replica=0)[3])


def test_a_box_that_shrinks_below_the_cutoff_stops_the_run(tmp_path):
    with pytest.raises(pt.RunError, match="twice the cutoff"):
        run(tmp_path, gas(cutoff=0.8), pt.Tempering([300]), 50, pressure=1000)


@pytest.mark.parametrize(
    "force",
    [
        openmm.MonteCarloAnisotropicBarostat((1, 1, 1), 300),
        openmm.MonteCarloMembraneBarostat(1, 0, 300, 0, 0),
        openmm.MonteCarloFlexibleBarostat(1, 300),
    ],
)
def test_other_barostats_are_refused_by_name(tmp_path, force):
    assert_refused(tmp_path, type(force).__name__, gas(openmm.XmlSerializer.clone(force)), pt.Tempering(LADDER))


def test_a_pressure_needs_a_box_and_one_source(tmp_path):
    pressed = pt.HamiltonianExchange([{"temperature": 300, "pressure": 1}])
    assert_refused(tmp_path, "needs a periodic box", particles_in("x^2"), pt.Tempering(LADDER), pressure=1)
    assert_refused(tmp_path, "needs a periodic box", particles_in("x^2"), pressed)
    assert_refused(tmp_path, "Both the states and the dynamics", gas(), pressed, pressure=1)
