"""Umbrella windows: on a double well with an exact profile, and on the fused restraints of a molecule."""

import csv
from dataclasses import replace

import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.engine.devices import choose_devices
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.parameters.restraint_forces import distance_force, torsion_force
from openmm_ptopt.sampler import prelude
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from openmm_ptopt.workers import hardware
from support.commands import ptopt
from support.general_states import ALLOWED, errors_off, evaluator, run
from support.systems import DIPEPTIDE, dipeptide, particles_in, with_force

HEIGHT, WELL, KT = 25.0, 0.3, BOLTZMANN * 300


def windows(name, centres):
    return pt.HamiltonianExchange([{"temperature": 300, name: centre} for centre in centres])


def exact_probabilities(edges, bias=lambda x: 0):
    x = np.linspace(-0.6, 0.6, 120_001)
    weights = np.exp(-(HEIGHT * ((x / WELL) ** 2 - 1) ** 2 + bias(x)) / KT)
    return np.diff(np.interp(edges, x, np.cumsum(weights) / weights.sum()))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A barrier of 10 kT, which plain dynamics of this length would cross once or twice."""
    model, place = particles_in(f"{HEIGHT}*((x/{WELL})^2-1)^2 + 500*(y^2+z^2)", 1), openmm.CustomExternalForce("x")
    place.addParticle(0)
    bias = openmm.CustomCVForce("0.5*k*offset^2; offset=place-centre")
    bias.addCollectiveVariable("place", place)
    bias.addGlobalParameter("k", 1500)
    bias.addGlobalParameter("centre", 0)
    method = windows("centre", [-0.3, -0.18, -0.09, -0.03, 0, 0.03, 0.09, 0.18, 0.3])
    options = {"timestep": 0.02, "steps": 15, "friction": 8}
    return run(tmp_path_factory.mktemp("double_well"), with_force(model, bias), method, 1200, **options)


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [None, {"k": 0}], ids=["by default", "by its k"])
def test_the_potential_of_mean_force_is_exact(result, parameters):
    edges = np.linspace(-0.36, 0.36, 19)
    found = result.distribution("place", temperature=300, bins=edges, parameters=parameters)
    exact = exact_probabilities(edges) / 0.04
    value, error = found.density
    assert np.max(np.abs(np.log(value / exact)) * value / error) < ALLOWED
    assert found.free_energy.error.max() < 1 and found.free_energy.value.max() > 20


@pytest.mark.slow
def test_a_window_between_the_windows_is_exact(result):
    edges = np.linspace(-0.6, 0.6, 1201)
    exact = exact_probabilities(edges, lambda x: 750 * (x - 0.12) ** 2) @ (edges[1:] + edges[:-1]) / 2
    assert errors_off(result.average("place", 300, parameters={"centre": 0.12}), exact) < ALLOWED


@pytest.mark.slow
def test_a_well_sampled_run_is_called_converged_and_a_short_one_is_not(result):
    assert result.verdict().converged, str(result.verdict())
    assert not pt.Result(result.directory, equilibration=0.3 * 1180).verdict().converged


@pytest.mark.slow
def test_the_report_has_the_profile_with_its_errors_and_the_overlaps(result, tmp_path):
    page = result.report().read_text()
    assert all(f'id="{name}"' in page for name in ("potential_of_mean_force", "windows", "overlap"))
    assert "No frame is unbiased" in page and "Clusters at" not in page
    assert not (result.directory / "top_cluster.pdb").exists()
    result.write_tables(tmp_path)
    rows = list(csv.reader((tmp_path / "potential_of_mean_force.csv").read_text("utf-8-sig").splitlines()))[1:]
    x, value, error, _ = np.array([row[1:] for row in rows if int(row[-1]) >= 50], dtype=float).T
    exact = -KT * np.log([exact_probabilities(at + np.array([-0.5, 0.5]) * (x[1] - x[0]))[0] for at in x])
    assert np.max(np.abs(value - exact - np.mean(value - exact)) / error) < ALLOWED
    swaps = list(csv.DictReader((tmp_path / "swaps.csv").read_text("utf-8-sig").splitlines()))
    # A swap needs both replicas in the shared area, so it is rarer, but not as rare as the square of that.
    assert all(float(row["Overlap"]) ** 2 < float(row["Acceptance"]) < float(row["Overlap"]) for row in swaps)


@pytest.mark.slow
def test_biased_frames_are_never_given_as_an_ensemble(result, tmp_path, caplog):
    asks = [result.clusters, result.representative, result.populations, lambda: result.trajectory(300)]
    for ask in [*asks, lambda: result.export(tmp_path / "cold.dcd", temperature=300)]:
        with pytest.raises(pt.InputError, match="biased"):
            ask()
    assert result.trajectory(state=4).xyz[:, 0, 0].mean() == pytest.approx(0, abs=0.03)
    assert "the bias of their window" in caplog.text


@pytest.mark.parametrize("kind", ["fused", "in one Context", "collective"])
def test_windows_are_priced_as_the_users_system_prices_them(tmp_path, monkeypatch, kind):
    """The fixed restraint belongs to the molecule, and stays when the bias is left out."""
    phi, psi = (split_measure(name, dipeptide().topology)[0] for name in ("phi 1", "psi 1"))
    held = with_force(dipeptide(), torsion_force(dipeptide().system, [psi], k=30, target=1.0))
    bias = torsion_force(held.system, [phi], k=80, target="centre", defaults={"centre": 0})
    if kind == "collective":
        bias, angle = openmm.CustomCVForce("80*(1-cos(angle-centre))"), openmm.CustomTorsionForce("theta")
        angle.addTorsion(*phi)
        bias.addCollectiveVariable("angle", angle)
        bias.addGlobalParameter("centre", 0)
    if kind == "in one Context":
        monkeypatch.setattr(hardware, "usable_devices", lambda *_: [replace(choose_devices("CPU")[0], batches=True)])
    model, centres = with_force(held, bias), [-2.8, -2.4, -2.0]
    run(tmp_path, model, windows("centre", centres), 3, steps=50, platform="CPU")
    reader, biased, unbiased = RunReader(tmp_path), evaluator(model.system), evaluator(held.system)
    last = reader.samples(2)
    for replica, energy, shifts in zip(
        reader.snapshot.replicas, last.potential_energy[0], last.energy_shift[0], strict=True
    ):
        assert energy == pytest.approx(unbiased(replica.positions)[0], abs=0.02)
        assert energy + shifts == pytest.approx(
            [biased(replica.positions, {"centre": c})[0] for c in centres], abs=0.02
        )


def test_windows_far_from_the_start_are_entered_without_harm_where_a_jump_blows_up(tmp_path, monkeypatch):
    model, method = pt.Model.from_sequence("AAAAAAAA"), windows("reach", [0.5, 0.6])
    ends = [atom.index for atom in model.topology.atoms() if atom.name == "CA"][::7]
    model.system.addForce(distance_force(model.system, [ends], k=20_000, target="reach", defaults={"reach": 1}))
    run(tmp_path / "steered", model, method, 1, steps=250, platform="CPU")
    reader, stereochemistry = RunReader(tmp_path / "steered"), Stereochemistry(model.topology)
    assert not any(stereochemistry.changes(model.positions._value, each.positions) for each in reader.snapshot.replicas)
    assert not reader.samples().retries.any() and reader.samples().energy_shift[0].diagonal().max() < 10 * KT
    monkeypatch.setattr(prelude.Prelude, "steer", lambda self, replicas, chosen, origins: None)
    with pytest.raises(pt.RunError, match="blew up"):
        run(tmp_path / "jumped", model, method, 1, steps=250, platform="CPU")


@pytest.mark.slow
def test_a_job_of_windows_on_a_grid_runs_reports_and_exports(tmp_path):
    job = tmp_path / "job.toml"
    umbrella = '["phi 1 -150..-90 deg k=40 kJ/mol/rad^2", "distance 0:C 2:N 4..4.6 A"]'
    job.write_text(
        f'input = "{DIPEPTIDE}"\numbrella = {umbrella}\nwindows = [3, 2]\nframe_interval = 0.2\nout = "run"\n'
    )
    ended = ptopt(
        "run", job, "--time", "12ps", "--steps-per-cycle", 50, "--platform", "CPU", "--workers", 1, "--seed", 1
    )
    assert ended.returncode == 0, ended.stderr
    assert "fused" in ended.stderr and "OpenMM's" not in ended.stderr
    settings = RunReader(tmp_path / "run").settings
    last = {"temperature": 300, "centre1": -np.pi / 2, "centre2": 0.46, "bias_k1": 40, "bias_k2": 3 * KT / 0.06**2}
    assert settings.grid.shape == (3, 2) and settings.method["states"][-1] == pytest.approx(last)
    assert 'id="surface_of_mean_force"' in (tmp_path / "run" / "report.html").read_text()
    assert -3.2 < pt.Result(tmp_path / "run").average("phi 1", 300).value < -1
    exported = ptopt("export", tmp_path / "run", "--state", 1, "-o", tmp_path / "window.dcd")
    assert exported.returncode == 0 and "bias" in exported.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--umbrella", "phi 1"], "a count of at least two"),
        (["--windows", 8], "needs a coordinate"),
        (["--umbrella", "phi 7", "--windows", 8], "not there"),
        (["--umbrella", "distance 0:C 2:N", "--windows", 8], "need a range"),
        (["--umbrella", "distance 0:C 2:N < 5 A", "--windows", 8], "need a range"),
        (["--umbrella", "phi 1,phi 1 0..9 deg", "--windows", 8], "twice"),
        (["--umbrella", "phi 1", "--windows", 8, "--tune", "feedback"], "tune does not apply"),
        (["--umbrella", "phi 1", "--windows", 8, "--target-error", 0.05], "target_error is for"),
        (["--pressure", "1bar"], "needs a periodic box"),
    ],
)
def test_the_command_line_refuses_before_anything_is_written(tmp_path, flags, words):
    ended = ptopt("run", DIPEPTIDE, "--out", tmp_path / "run", "--time", "1ps", *flags)
    assert ended.returncode == 2 and words in ended.stderr
    assert not list(tmp_path.iterdir())
