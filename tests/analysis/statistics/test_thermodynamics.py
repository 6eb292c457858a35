"""Against a model with exact answers. Errors from some twenty blocks follow Student's law, hence the five."""

import mdtraj
import numpy as np
import pytest
from openmm import unit
from scipy import stats
from scipy.special import gammainc

import openmm_ptopt as pt
from openmm_ptopt.analysis.statistics import mbar
from openmm_ptopt.units import BOLTZMANN
from support.systems import particles_in
from support.written_runs import Folder, Sketch

EXACT = Folder()
TEMPERATURES = np.array([300.0, 313.0, 345.0, 377.0, 420.0])


@pytest.fixture(scope="module")
def result(converged):
    return pt.Result(converged)


def errors_off(estimate, exact):
    return np.abs(estimate.value - exact) / np.maximum(estimate.error, 1e-9)


def exact_values(temperatures):
    free_energy = EXACT.free_energy(temperatures) - EXACT.free_energy(300.0)
    return free_energy, EXACT.energy(temperatures), EXACT.heat_capacity(temperatures)


def test_free_energy_energy_and_heat_capacity_are_exact_within_small_errors(result):
    found = result.thermodynamics(TEMPERATURES)
    estimates = found.free_energy, found.energy, found.heat_capacity
    for estimate, exact, bound in zip(estimates, exact_values(TEMPERATURES), (0.1, 1.5, 0.05), strict=True):
        assert errors_off(estimate, exact).max() < 5
        assert estimate.error.max() < bound


@pytest.mark.slow
def test_the_errors_are_as_large_as_the_scatter_between_runs(tmp_path):
    """The samples are strongly correlated, so errors that took them for independent would be far too small."""
    scores = []
    for seed in range(30):
        directory = Sketch(cycles=2500, cycles_per_frame=2500, seed=seed).write(tmp_path / str(seed))
        found = pt.Result(directory).thermodynamics([377.0])
        estimates = found.free_energy, found.energy, found.heat_capacity
        scores.append([errors_off(*pair)[0] for pair in zip(estimates, exact_values(377.0), strict=True)])
    # The root mean square of 30 standard scores has a standard error of 0.13 to 0.15.
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1.1, abs=0.55)


def test_the_melting_temperature_is_the_peak_of_the_heat_capacity(result):
    grid = np.linspace(300, 420, 12_001)
    melting = result.thermodynamics().melting_temperature
    assert errors_off(melting, grid[EXACT.heat_capacity(grid).argmax()]) < 5
    assert melting.error < 2


@pytest.mark.parametrize("seed", range(5))
def test_oscillators_do_not_melt(tmp_path, seed):
    directory = Sketch(Folder(heat=0.0), cycles=1500, seed=seed).write(
        tmp_path, particles_in("x^2", 2), reference=False
    )
    found = pt.Result(directory).thermodynamics()
    assert found.melting_temperature is None
    assert errors_off(found.heat_capacity, 20 * BOLTZMANN).max() < 5


def test_repeats_are_pooled_into_exact_answers(tmp_path):
    result = pt.Result(Sketch(cycles=1500, repeats=4, multiplex=2).write(tmp_path))
    assert errors_off(result.thermodynamics(TEMPERATURES).energy, EXACT.energy(TEMPERATURES)).max() < 5
    populations = result.populations(TEMPERATURES)
    exact = np.column_stack([1 - EXACT.unfolded(TEMPERATURES), EXACT.unfolded(TEMPERATURES)])
    assert errors_off(populations, exact).max() < 5 and populations.error.max() < 0.04
    assert result.populations().value == pytest.approx(populations.value[0])


def test_blocks_are_sized_by_the_slowest_series_even_if_the_energy_does_not_show_it(tmp_path):
    def blocks(conversion):
        sketch = Sketch(Folder(heat=0, conversion=conversion, memory=0), cycles=5000)
        return pt.Result(sketch.write(tmp_path / str(conversion)))._analysis.blocks

    assert (blocks(1), blocks(0.003)) == (20, 6)


def test_any_average_is_as_unsure_as_the_folds_that_it_differs_in(tmp_path):
    result = pt.Result(Sketch(Folder(heat=0, conversion=0), unfolded_at_start=0.5).write(tmp_path))
    radii = result.radius_of_gyration()
    assert result.average("radius_of_gyration", 300).error > 0.9 * np.ptp(radii.mean(axis=0)) / 4
    assert result.distribution("rmsd", temperature=300, bins=[0, 0.3, 1]).density.error * [0.3, 0.7] == pytest.approx(
        result.folded_fraction(300).error
    )


def test_thinning_keeps_the_answers(converged, monkeypatch):
    monkeypatch.setattr(mbar, "_MOST_SAMPLES", 6000)
    assert errors_off(pt.Result(converged).thermodynamics(TEMPERATURES).energy, EXACT.energy(TEMPERATURES)).max() < 5


def test_a_transient_is_left_out(tmp_path):
    def heat_up(samples, folds):
        samples.potential_energy[:] += 200 * np.exp(-np.arange(len(samples)) / 200)[:, None]

    directory = Sketch(cycles=5000).write(tmp_path, tamper=heat_up)
    detected, kept = pt.Result(directory), pt.Result(directory, equilibration=0)
    assert 600 < detected.equilibration <= 2500
    assert errors_off(detected.average("potential_energy", 300), EXACT.energy(300.0)) < 5
    assert kept.equilibration == 0
    assert kept.average("potential_energy", 420).value > EXACT.energy(420.0) + 10
    assert pt.Result(directory, equilibration=2 * unit.nanosecond).equilibration == 2000


def test_averages_of_frames_are_exact_however_the_observable_is_given(result):
    folded = result.folded_fraction(TEMPERATURES)
    assert errors_off(folded, 1 - EXACT.unfolded(TEMPERATURES)).max() < 5
    assert folded.error.max() < 0.03
    assert result.average(result.rmsd() < 0.2, TEMPERATURES * unit.kelvin).value == pytest.approx(folded.value)
    assert result.average("rmsd", "345 K").value == pytest.approx(result.average(result.rmsd(), [345]).value[0])
    assert result.average(lambda frames: frames.xyz[:, :4], [300, 310]).error.shape == (2, 4, 3)


def test_the_energy_distribution_is_exact_between_the_rungs(result):
    edges = EXACT.offset + np.linspace(40, 140, 11)
    found = result.distribution("potential_energy", temperature=345, bins=edges)
    harmonic, unfolded = stats.gamma(20, loc=EXACT.offset, scale=BOLTZMANN * 345), EXACT.unfolded(345.0)
    cumulative = (1 - unfolded) * harmonic.cdf(edges) + unfolded * harmonic.cdf(edges - EXACT.heat)
    assert errors_off(found.density, np.diff(cumulative) / 10).max() < 5


def test_a_free_energy_surface_has_the_exact_gap_between_the_folds(result):
    rmsd_edges, size_edges = [0, 0.2, 0.4, 0.6, 0.8], [0, 5]
    surface = result.distribution("rmsd", "radius_of_gyration", temperature=330, bins=[rmsd_edges, size_edges])
    value, error = (each[np.isfinite(surface.free_energy.value)] for each in surface.free_energy)
    assert surface.density.value.shape == (4, 1)
    assert surface.density.value.sum() * 0.2 * 5 == pytest.approx(1)
    exact = -BOLTZMANN * 330 * np.log(EXACT.unfolded(330.0) / (1 - EXACT.unfolded(330.0)))
    assert value[0] == 0
    assert abs(value[1] - exact) < 5 * error.sum()


def test_a_fragment_run_uses_its_unscaled_states_alone(fragments):
    result = pt.Result(fragments)
    assert result.temperatures.tolist() == [300]
    found = result.thermodynamics()
    assert errors_off(found.energy, 16 * BOLTZMANN * 300) < 5
    assert errors_off(found.heat_capacity, 16 * BOLTZMANN) < 5
    with pytest.raises(pt.InputError, match=r"cover 300\.0 K only"):
        result.average("potential_energy", 400)


def test_the_states_of_ladders_and_of_fixed_fragments_have_exact_free_energies(result, toy_run, fragments):
    assert result.state_free_energies().value == pytest.approx(
        result.thermodynamics(result.temperatures).free_energy.value
    )
    ladder = np.array([300, 400, 530])
    fixed = pt.Result(toy_run(pt.FragmentTempering(ladder, fragment=["2-3", "4-7"]), 400)).state_free_energies()
    assert errors_off(fixed, np.outer([4, 8], np.log(300 / ladder)).ravel()).max() < 5 and fixed.error.max() < 0.1
    with pytest.raises(pt.InputError, match="need a fixed fragment"):
        pt.Result(fragments).state_free_energies()


def test_a_tuned_and_multiplexed_run_is_exact(tuned):
    found = pt.Result(tuned).thermodynamics([300, 450, 600])
    assert errors_off(found.energy, 16 * BOLTZMANN * found.temperatures).max() < 5
    assert errors_off(found.free_energy, -16 * np.log(found.temperatures / 300)).max() < 5


def test_runs_without_an_ensemble_are_refused_with_the_reason(search, toy_run, tmp_path):
    tuning = toy_run(pt.Tempering([300, 350, 400], pt.Feedback()), 1000, stop=30)
    apart = Sketch(Folder(freedom=3000), ladder=(300, 600), cycles=100).write(tmp_path)
    for directory, reason in ((search, "rate control .* replication"), (tuning, "tuning"), (apart, "do not overlap")):
        result = pt.Result(directory)
        with pytest.raises(pt.InputError, match=reason):
            result.thermodynamics()
        with pytest.raises(pt.InputError, match=reason):
            result.average("radius_of_gyration")
        with pytest.raises(pt.InputError, match=reason):
            result.distribution("potential_energy", temperature=300)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda result: result.thermodynamics([290]), "out of range"),
        (lambda result: result.thermodynamics([]), "empty"),
        (lambda result: result.average("rmsd", 500), "out of range"),
        (lambda result: result.average("colour"), "no observable"),
        (lambda result: result.average(np.zeros(7)), "shape"),
        (lambda result: result.average(lambda frames: 1.0), "one value for each frame"),
        (lambda result: result.average(lambda frames: np.full(len(frames), np.nan)), "NaN"),
        (lambda result: result.distribution("potential_energy", temperature=300, bins=[3, 1]), "bins"),
        (lambda result: result.distribution("potential_energy", temperature=300, bins=0), "bins"),
        (lambda result: pt.Result(result.directory, equilibration="1 us").thermodynamics(), "leaves no production"),
    ],
)
def test_mistakes_are_named(result, ask, words):
    with pytest.raises(pt.InputError, match=words):
        ask(result)


def test_the_overlap_of_two_temperatures_has_its_analytic_value(tmp_path):
    result = pt.Result(Sketch(Folder(heat=0)).write(tmp_path))
    cold, hot, shape = 310.0, 400.0, Folder().freedom / 2
    crossing = shape * np.log(hot / cold) / (1 / cold - 1 / hot)  # where the two gamma distributions meet, over kB
    exact = 1 - gammainc(shape, crossing / cold) + gammainc(shape, crossing / hot)
    assert result.overlap(cold, "400 K") == pytest.approx(exact, abs=5 * np.sqrt(exact * (1 - exact) / 8000))


def test_one_temperature_gives_plain_numbers(result):
    one, several = result.thermodynamics(330), result.thermodynamics([330, 340])
    assert (np.shape(one.energy.value), np.shape(one.energy.error)) == ((), ())
    assert one.heat_capacity.value == pytest.approx(several.heat_capacity.value[0])


def test_the_rounds_of_tuning_and_the_energies_of_every_cycle(tuned):
    result = pt.Result(tuned)
    rounds = result.tuning()
    assert [each["round"] for each in rounds] == [1, 2]
    assert rounds[-1]["next_temperatures"] == result.temperatures.tolist()
    assert result.cycle_energies()[::2] == pytest.approx(result.potential_energy())


def test_two_numbers_are_the_counts_of_bins_of_two_variables(result):
    assert result.distribution("rmsd", "potential_energy", temperature=330, bins=[3, 5]).density.value.shape == (3, 5)


@pytest.mark.parametrize(("function", "words"), [(mdtraj.compute_phi, "tuple"), (mdtraj.compute_dssp, "numbers")])
def test_mdtraj_functions_that_are_no_observables_are_explained(result, function, words):
    with pytest.raises(pt.InputError, match=words):
        result.average(function, 330)
