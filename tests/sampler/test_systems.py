"""Systems that the plugin covers in part or not at all, and segments that blow up."""

import logging

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_ptopt as pt
from openmm_ptopt.engine import forces
from openmm_ptopt.engine.dynamics import fitted
from openmm_ptopt.engine.propagator import MAX_RETRIES
from openmm_ptopt.storage.reader import RunReader
from support.systems import DIPEPTIDE, contents, dipeptide, particles_in, start, with_force


@pytest.fixture(autouse=True)
def messages(caplog):
    caplog.set_level(logging.INFO, "openmm_ptopt")


def run_and_check_energies(directory, model):
    """Run, and compare the last energies with those of the model's own System."""
    with start(directory, model) as exchange:
        exchange.run(0.2)
    run = RunReader(directory)
    context = openmm.Context(model.system, openmm.VerletIntegrator(1), openmm.Platform.getPlatform("Reference"))
    for replica in run.snapshot.replicas:
        context.setPositions(replica.positions)
        assert replica.energy == pytest.approx(context.getState(energy=True).getPotentialEnergy()._value, abs=0.05)
    return run


def moved(model, shift):
    return pt.Model(model.topology, model.system, np.array(model.positions._value) + shift)


def test_the_path_and_the_device_are_told(tmp_path, caplog):
    run_and_check_energies(tmp_path, dipeptide())
    assert "the plugin's fused" in caplog.text
    assert "CPU" in caplog.text
    assert "size on disk" in caplog.text


def test_a_free_molecule_is_recentred(tmp_path):
    run = run_and_check_energies(tmp_path, moved(dipeptide(), 20.0))
    assert np.abs(run.snapshot.replicas[0].positions).max() < 2


@pytest.mark.parametrize(("energy", "moves"), [("200*(z-2)^2", False), ("100*step(1-z)*(z-1)^2", False), ("0.1", True)])
def test_a_solvent_that_depends_on_the_place_keeps_the_molecule_there(tmp_path, energy, moves):
    membrane = openmm.CustomGBForce()
    membrane.addComputedValue("unused", "0", membrane.ParticlePair)
    membrane.addEnergyTerm(energy, membrane.SingleParticle)
    for _ in range(22):
        membrane.addParticle([])
    run = run_and_check_energies(tmp_path, with_force(moved(dipeptide(), 2.0), membrane))
    assert run.snapshot.replicas[0].positions[:, 2].mean() == pytest.approx(0 if moves else 2, abs=0.4)


def test_an_unknown_force_stays_and_the_molecule_that_it_holds_is_not_moved(tmp_path, caplog):
    tether = openmm.CustomExternalForce("500*((x-5)^2+(y-5)^2+(z-5)^2)")
    tether.addParticle(0)
    run = run_and_check_energies(tmp_path, with_force(moved(dipeptide(), 5.0), tether))
    assert "and OpenMM's CustomExternalForce" in caplog.text
    assert run.snapshot.replicas[0].positions[0] == pytest.approx([5, 5, 5], abs=0.4)


@pytest.mark.parametrize("method", [app.CutoffNonPeriodic, app.PME])
def test_a_cutoff_or_periodic_system_runs_on_stock_forces(tmp_path, caplog, method):
    modeller = app.Modeller(dipeptide().topology, dipeptide().positions)
    modeller.topology.setUnitCellDimensions([2.4, 2.4, 2.4])
    system = app.ForceField("amber14-all.xml").createSystem(modeller.topology, method, constraints=app.HBonds)
    run_and_check_energies(tmp_path, pt.Model(modeller.topology, system, modeller.positions))
    assert "stock forces" in caplog.text


def test_a_plugin_that_disagrees_with_openmm_is_not_used(tmp_path, caplog, monkeypatch):
    def without_torsions(system, *arguments, **options):
        system.removeForce([type(force) for force in system.getForces()].index(openmm.PeriodicTorsionForce))
        return pt.fuse(system, *arguments, **options)

    monkeypatch.setattr(forces, "fuse", without_torsions)
    run_and_check_energies(tmp_path, dipeptide())
    assert any(record.levelname == "WARNING" and "disagrees" in record.message for record in caplog.records)


@pytest.mark.parametrize("force", [openmm.MonteCarloBarostat(1, 300), openmm.AndersenThermostat(300, 1)])
def test_a_barostat_without_a_box_or_a_thermostat_is_refused_by_name(tmp_path, force):
    with pytest.raises(pt.InputError, match=type(force).__name__):
        start(tmp_path, with_force(dipeptide(), openmm.XmlSerializer.clone(force)))
    assert contents(tmp_path) == {}


def test_atoms_on_top_of_each_other_are_refused(tmp_path):
    model = dipeptide()
    with pytest.raises(pt.InputError, match="lie on each other"):
        start(tmp_path, pt.Model(model.topology, model.system, np.zeros((22, 3))))


@pytest.mark.parametrize(
    ("options", "default", "too_long"),
    [({}, 0.004, 0.006), ({"hydrogen_mass": 1.008}, 0.002, 0.004), ({"constraints": "none"}, 0.001, 0.003)],
)
def test_the_timestep_follows_from_the_constraints_and_masses(options, default, too_long):
    model = pt.Model.from_sequence(DIPEPTIDE, **options)
    assert fitted(pt.Dynamics(), model.system, model.topology).timestep == default
    with pytest.raises(pt.InputError, match="too long"):
        fitted(pt.Dynamics(timestep=too_long), model.system, model.topology)


def stiff_oscillators(directory, timestep, steps):
    """Their angular frequency is 10/ps, so steps of more than 0.2 ps are unstable."""
    dynamics = pt.Dynamics(timestep=timestep, steps_per_cycle=steps)
    return start(directory, particles_in("600*(x^2+y^2+z^2)"), dynamics=dynamics)


@pytest.mark.parametrize("steps", [10, 1000], ids=["absurd energy", "NaN"])
def test_a_segment_that_blows_up_is_run_again_and_counted(tmp_path, steps):
    with stiff_oscillators(tmp_path, 0.3, steps) as exchange:
        exchange.run(2 * 0.3 * steps)
        assert exchange.progress.retries == 8
    samples = RunReader(tmp_path).samples()
    assert (samples.retries == 1).all()
    assert (samples.potential_energy < 200).all()


def test_a_segment_that_keeps_blowing_up_stops_the_run_and_the_remedy_works(tmp_path):
    timestep = 0.3 * 2**MAX_RETRIES
    message = r"Replica 0 blew up 4 times in state 0 .*280 K.*--timestep"
    with stiff_oscillators(tmp_path, timestep, 10) as exchange, pytest.raises(pt.RunError, match=message):
        exchange.run(20 * timestep)
    with pt.ReplicaExchange.resume(tmp_path, timestep=0.05, platform="Reference") as exchange:
        assert exchange.run()
        assert (exchange.progress.cycle, exchange.progress.retries) == (2, 0)
