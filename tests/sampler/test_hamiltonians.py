"""States that set parameters, on oscillators whose free energies are known."""

import csv
from itertools import product

import numpy as np
import openmm
import pytest
from openmm import unit

import openmm_ptopt as pt
from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.engine.pricing import Pricing
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.commands import ptopt
from support.general_states import ALLOWED, assert_refused, errors_off, evaluator, run
from support.systems import assert_same_run, particles_in

FREEDOM = 6
STATES = [{"temperature": t, "k": k} for t, k in product([300, 400], [100, 180, 320])]
TEMPERATURES, STIFFNESS = np.array([list(state.values()) for state in STATES]).T
EXACT = FREEDOM / 2 * np.log(STIFFNESS / TEMPERATURES * 300 / 100)
DYNAMICS = {"timestep": 0.02, "steps": 20, "friction": 5}


def springs(energy="0.5*k*(x^2+y^2+z^2)"):
    model = particles_in(energy, FREEDOM // 3)
    model.system.getForce(0).addGlobalParameter("k", 50)
    return model


def squares(frames):
    return (frames.xyz**2).mean(axis=(1, 2))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(
        tmp_path_factory.mktemp("springs"), springs(), pt.HamiltonianExchange(STATES), 700, repeats=2, **DYNAMICS
    )


@pytest.mark.slow
def test_free_energies_are_exact(result):
    found = result.state_free_energies()
    assert errors_off(found, EXACT) < ALLOWED
    assert found.value[0] == 0 and 0 < found.error[1:].min() < found.error.max() < 0.25


@pytest.mark.slow
def test_the_verdict_passes_and_says_which_ensemble_is_meant(result):
    verdict = result.verdict()
    assert verdict.converged, str(verdict)
    assert {"boltzmann", "gaps", "repeats", "halves"} <= {each.check for each in verdict.findings if each.passed}
    assert "those with k = 100" in str(verdict)


def test_the_verdict_sees_shifts_that_are_wrong(tmp_path, monkeypatch):
    prices = Pricing._prices
    monkeypatch.setattr(Pricing, "_prices", lambda *given: 0.5 * prices(*given))
    wrong = run(tmp_path, springs(), pt.HamiltonianExchange(STATES[:3]), 600, **DYNAMICS)
    assert errors_off(wrong.state_free_energies(), EXACT[:3]) > ALLOWED
    assert "boltzmann" in [each.check for each in wrong.verdict().warnings]


@pytest.mark.slow
@pytest.mark.parametrize("k", [None, 180, 250], ids=["the first state's", "a state's", "between the states"])
def test_averages_are_exact_at_any_parameters(result, k):
    parameters, temperatures = k and {"k": k}, np.array([300, 350])
    variance = result.average(squares, temperatures, parameters=parameters)
    assert errors_off(variance, BOLTZMANN * temperatures / (k or 100)) < ALLOWED
    assert np.all(variance.error < 0.05 * variance.value)
    energy = result.average("potential_energy", temperatures, parameters=parameters)
    assert errors_off(energy, FREEDOM / 2 * BOLTZMANN * temperatures) < ALLOWED


def test_a_temperature_that_only_other_parameters_have_visited_is_refused(tmp_path):
    states = [{"temperature": 300 * 1.3**step, "k": 100 * 2**step} for step in range(8)]
    tilted = run(tmp_path, springs(), pt.HamiltonianExchange(states), 150, **DYNAMICS)
    assert tilted.thermodynamics(300).energy.value > 0
    with pytest.raises(pt.InputError, match="the weight falls on about"):
        tilted.thermodynamics(states[-1]["temperature"])


@pytest.mark.slow
def test_a_distribution_between_the_states_is_exact(result):
    from scipy.stats import norm

    edges = np.linspace(-0.2, 0.2, 9)
    found = result.distribution(lambda frames: frames.xyz[:, 0, 0], temperature=330, bins=edges, parameters={"k": 140})
    assert errors_off(found.density, np.diff(norm.cdf(edges, scale=(BOLTZMANN * 330 / 140) ** 0.5)) / 0.05) < ALLOWED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"k": 400}, "cover 100 to 320"),
        ({"q": 1}, "no parameter 'q'. It has k"),
        ({"pressure": 1}, "constant volume"),
        ({"temperature": 300}, "argument of its own"),
        ([100], "must be a dict"),
    ],
)
def test_parameters_that_cannot_be_weighted_to_are_named(result, parameters, words):
    with pytest.raises(pt.InputError, match=words):
        result.average(squares, parameters=parameters)


@pytest.mark.slow
def test_frames_of_a_temperature_are_those_of_the_first_parameters_and_say_so(result, caplog):
    assert np.array_equal(result.trajectory(400).xyz, result.trajectory(state=3).xyz)
    assert "frames with k = 100" in caplog.text
    assert squares(result.trajectory(state=5)).mean() == pytest.approx(BOLTZMANN * 400 / 320, rel=0.15)


@pytest.mark.slow
def test_the_tables_and_the_status_have_the_states(result, tmp_path):
    result.write_tables(tmp_path)
    rows = list(csv.DictReader((tmp_path / "states.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["k"]) for row in rows] == STIFFNESS.tolist()
    assert [float(row["Free energy (kT)"]) for row in rows] == pytest.approx(result.state_free_energies().value)
    assert "k = 320" in ptopt("status", result.directory).stdout


@pytest.mark.slow
def test_openmmtools_finds_the_same_free_energies_in_the_export(result, tmp_path):
    result.export_openmmtools(tmp_path / "store.nc")
    with silenced_libraries():
        from openmmtools import multistate

        reporter = multistate.MultiStateReporter(str(tmp_path / "store.nc"), open_mode="r")
        analyzer = multistate.MultiStateSamplerAnalyzer(
            reporter, n_equilibration_iterations=0, statistical_inefficiency=1
        )
        theirs, (stored, _) = analyzer.get_free_energy()[0][0], reporter.read_thermodynamic_states()
        reporter.close()
    ours = pt.Result(result.directory, equilibration=0).state_free_energies()
    assert theirs == pytest.approx(ours.value, abs=0.005)
    assert pt.HamiltonianExchange(stored).describe()["states"] == STATES


def test_the_states_of_openmmtools_convert_and_are_priced_as_it_prices_them(tmp_path):
    with silenced_libraries():
        from openmmtools import alchemy, states, testsystems

    cluster = testsystems.LennardJonesCluster(nx=2, ny=2, nz=1)
    system = alchemy.AbsoluteAlchemicalFactory().create_alchemical_system(
        cluster.system, alchemy.AlchemicalRegion(alchemical_atoms=[0])
    )
    protocol = {
        "temperature": [90, 100, 110] * unit.kelvin,
        "lambda_sterics": [1, 0.5, 0],
        "lambda_electrostatics": [0] * 3,
    }
    theirs = states.create_thermodynamic_state_protocol(
        system, protocol, composable_states=alchemy.AlchemicalState.from_system(system)
    )
    model = pt.Model.from_openmmtools(theirs, states.SamplerState(cluster.positions))
    run(tmp_path, model, pt.HamiltonianExchange(theirs), 5, steps=100)
    reader = RunReader(tmp_path)
    last = reader.samples(4)
    for index, state in enumerate(theirs):
        context = state.create_context(openmm.VerletIntegrator(0.001), openmm.Platform.getPlatform("Reference"))
        context.setPositions(reader.snapshot.replicas[1].positions)
        energy = last.potential_energy[0, 1] + last.energy_shift[0, 1, index]
        assert energy / (BOLTZMANN * state.temperature._value) == pytest.approx(state.reduced_potential(context), 1e-5)
    other = states.ThermodynamicState(cluster.system, 100 * unit.kelvin)
    with pytest.raises(pt.InputError, match="differ in more than their global parameters"):
        pt.HamiltonianExchange([theirs[0], other])


def test_the_samples_are_the_same_on_any_workers_and_through_a_resume(tmp_path):
    options = DYNAMICS | {"multiplex": 2, "repeats": 2}
    run(tmp_path / "whole", springs(), pt.HamiltonianExchange(STATES), 12, **options)
    run(tmp_path / "parts", springs(), pt.HamiltonianExchange(STATES), 5, workers=3, **options)
    with pt.ReplicaExchange.resume(tmp_path / "parts", platform="Reference", workers=2) as exchange:
        exchange.run(12 * 0.4)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


def test_a_state_in_which_the_energy_is_not_a_number_is_never_entered(tmp_path):
    model = springs("50*((x-k)^2+y^2+z^2) + sqrt(4-(x-k)^2)")
    run(tmp_path, model, pt.HamiltonianExchange([{"temperature": 300, "k": k} for k in (0, 5)]), 20, **DYNAMICS)
    reader = RunReader(tmp_path)
    samples = reader.samples()
    assert (samples.state == [0, 1]).all() and not samples.retries.any()
    fresh, _ = evaluator(model.system)(reader.snapshot.replicas[1].positions, {"k": 5})
    assert samples.potential_energy[-1, 1] == pytest.approx(fresh)


def test_states_that_are_alike_always_swap_and_have_one_free_energy(tmp_path):
    result = run(tmp_path, springs(), pt.HamiltonianExchange([STATES[1]] * 3), 30, **DYNAMICS)
    assert result.mixing().acceptance.tolist() == [1, 1]
    assert result.state_free_energies().value.tolist() == [0, 0, 0]


def test_what_cannot_run_is_refused_before_anything_is_written(tmp_path):
    misspelt = pt.HamiltonianExchange([{"temperature": 300, "kk": 1}])
    assert_refused(tmp_path, "'kk', which the System does not have. Did you mean 'k'", springs(), misspelt)
    assert_refused(tmp_path, "target_error is for", springs(), pt.HamiltonianExchange(STATES), target_error=0.05)
