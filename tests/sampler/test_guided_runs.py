"""Guided runs in real dynamics, and what analysis makes of them."""

import logging
from functools import cache
from types import SimpleNamespace

import numpy as np
import openmm
import pytest
from scipy.special import softmax

import openmm_ptopt as pt
from openmm_ptopt.analysis.guide_stages import GuideStages
from openmm_ptopt.engine.guides import GuideTorsions, guide_torsions
from openmm_ptopt.methods.guides import ladder as guided_ladder
from openmm_ptopt.methods.guides import learning
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.parameters.restraint_forces import distance_force
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.commands import ptopt
from support.general_states import ALLOWED, errors_off
from support.gpu import require_opencl
from support.moves import BOND, beads, zigzag
from support.plugin_systems import peptide
from support.systems import assert_same_run, dipeptide, particles_in, with_force
from support.written_runs import analysis_of

LADDER = np.array([300.0, 420.0, 600.0])
TORSIONS = GuideTorsions(tuple(tuple(range(first, first + 4)) for first in range(3)))
TERMS = (1, 1.0, 2.0), (2, 0.0, 3.0)  # periodicity, phase and k of every torsion: two basins of unequal depth
CIRCLE = np.linspace(-np.pi, np.pi, 720, endpoint=False)


@cache
def bead_chain():
    """With nothing but bonded terms, its three torsions are independent."""
    system, topology = beads("XXXXXX")
    bonds, angles, torsions = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
    for first in range(5):
        bonds.addBond(first, first + 1, BOND, 2e4)
    for first in range(4):
        angles.addAngle(first, first + 1, first + 2, 1.9, 300)
    for atoms in TORSIONS.atoms:
        for term in TERMS:
            torsions.addTorsion(*atoms, *term)
    for force in (bonds, angles, torsions):
        system.addForce(force)
    return pt.Model(topology, system, zigzag([np.array(1.5)] * 3))


def waves(angles):
    return np.stack([np.cos(angles), np.sin(angles), np.cos(2 * angles)], axis=-1)


def exact_waves():
    energy = sum(k * (1 + np.cos(periodicity * CIRCLE - phase)) for periodicity, phase, k in TERMS)
    return softmax(-energy / (BOLTZMANN * LADDER[:, None]), axis=1) @ waves(CIRCLE)


def measured_waves(frames):
    return waves(TORSIONS.angles(frames.xyz)).mean(axis=1)


def start(directory, moves="none", model=None, **options):
    dynamics = pt.Dynamics(timestep=0.005, steps_per_cycle=40, friction=5, moves=moves)
    options = {"seed": 2, "platform": "CPU", "workers": 1, "frame_interval": 0.4, "repeats": 4} | options
    return pt.ReplicaExchange(
        model or bead_chain(), pt.Tempering(LADDER, guided=True), directory, dynamics=dynamics, **options
    )


@pytest.fixture
def early_guides(monkeypatch):
    monkeypatch.setattr(guided_ladder, "FIRST_TIME", 1.0)


@pytest.fixture(scope="module", params=["none", "auto"], ids=["guides", "guides and moves"])
def result(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, start(tmp_path_factory.mktemp("guided"), request.param) as exchange:
        patch.setattr(learning, "_CORE", 0.2)  # harder guides than the default, so that any trace of them would show
        exchange.run(440)
    return pt.Result(exchange.directory)


@pytest.mark.slow
def test_every_temperature_has_its_exact_averages(result):
    assert len(np.unique(result._analysis.samples.guides.of(result._analysis.samples.equilibrated))) > 2
    estimate = result.average(measured_waves)
    assert errors_off(estimate, exact_waves()) < ALLOWED and estimate.error.max() < 0.04


@pytest.mark.slow
def test_the_upper_rungs_own_frames_would_fail_that_check(result):
    hot = measured_waves(result.trajectory(state=2, part="equilibrated")).mean(axis=0)
    assert np.max(np.abs(hot - exact_waves()[2]) / result.average(measured_waves, LADDER[2]).error) > ALLOWED


@pytest.mark.slow
def test_the_stages_are_joined_with_equal_free_energies(result, monkeypatch):
    """So an error in one stage's weights, however large, changes no average."""
    analysis = pt.Result(result.directory)._analysis
    recorded, stages = analysis.samples._as_recorded, analysis.samples.guides

    def shifted(cycles):
        sampled = recorded(cycles)
        return sampled._replace(shifts=sampled.shifts + np.outer(stages.of(cycles) % 2, [0, 9, -14])[:, None])

    monkeypatch.setattr(analysis.samples, "_as_recorded", shifted)
    assert analysis.mbar.weights.at(450) == pytest.approx(result._analysis.mbar.weights.at(450), rel=1e-4)


def test_leaving_out_short_stages_leaves_no_hole():
    run = SimpleNamespace(notes=[{"kind": guided_ladder.NOTE, "cycle": start} for start in (100, 125, 160, 400, 990)])
    assert GuideStages(run).without_short_ones(np.arange(1000)).tolist() == list(range(160, 990))


@pytest.mark.slow
def test_guided_frames_are_no_ensemble_of_a_temperature(result, tmp_path, caplog):
    assert len(result.trajectory(300)) > 0
    for wanted in (result.trajectory, result.clusters, lambda at: result.export(tmp_path / "hot.dcd", temperature=at)):
        with pytest.raises(pt.InputError, match="guided"):
            wanted(420)
    with pytest.raises(pt.InputError, match="guided"):
        result.export_openmmtools(tmp_path / "store.nc")
    with caplog.at_level(logging.WARNING):
        result.trajectory(state=1), result.trajectory(replica=0)
    assert caplog.text.count("bias of") == 2 and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_verdict_tells_of_the_guides_and_boltzmanns_law_holds_with_them(result):
    findings = {finding.check: finding for finding in result.verdict().findings}
    assert findings["boltzmann"].passed and findings["halves"].passed and "pull towards" in findings["guides"].message
    assert result.state_free_energies().value == pytest.approx(result.thermodynamics(LADDER).free_energy.value)


@pytest.mark.slow
def test_cluster_members_index_the_trajectory_though_the_last_stage_is_left_out(result):
    early = pt.Result(result.directory)
    early._analysis = analysis_of(result.directory, GuideStages(RunReader(result.directory)).notes[-1]["cycle"] + 9)
    for cluster in early.clusters(count=3):
        assert cluster.structure.time[0] in early.trajectory(300)[cluster.members].time
        assert early.times(300)[cluster.members].max() <= early._analysis.samples.time(early._analysis.mbar.cycles[-1])


def test_a_parameter_at_its_own_value_changes_no_average(tmp_path, early_guides):
    model = bead_chain()
    pull = distance_force(model.system, [(0, 5)], k="k", target=0.4, defaults={"k": 20.0})
    with start(tmp_path, model=with_force(model, pull)) as exchange:
        exchange.run(24)
    result = pt.Result(tmp_path)
    assert result.average(measured_waves, parameters={"k": 20}).value == pytest.approx(
        result.average(measured_waves).value
    )


def test_rungs_that_never_swap_get_a_verdict(tmp_path, early_guides):
    method, dynamics = pt.Tempering([20, 900], guided=True), pt.Dynamics(steps_per_cycle=5, friction=50, moves="none")
    with pt.ReplicaExchange(dipeptide(), method, tmp_path, dynamics=dynamics, frame_interval=0.02, seed=1) as exchange:
        exchange.run(4)
    assert RunReader(tmp_path).notes and "hardly swap" in str(pt.Result(tmp_path).verdict())


@pytest.mark.slow
def test_a_stage_that_has_only_just_begun_is_left_out(result):
    stages = GuideStages(RunReader(result.directory))
    last = stages.notes[-1]["cycle"]
    assert stages.without_short_ones(np.arange(last - 500, last + 3))[-1] == last - 1


@pytest.mark.slow
def test_workers_and_resumes_change_no_sample(tmp_path, early_guides):
    with start(tmp_path / "whole", "auto") as exchange:
        exchange.run(26)
    with start(tmp_path / "parts", "auto", workers=2) as exchange:
        exchange.run(10)  # just where the first guides are due
    for time, workers in ((17, 3), (26, 1)):
        with pt.ReplicaExchange.resume(tmp_path / "parts", platform="CPU", workers=workers) as exchange:
            exchange.run(time)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")
    assert len(RunReader(tmp_path / "parts").notes) == 5


@pytest.mark.parametrize("platform", ["CPU", "OpenCL"])
def test_the_record_has_the_molecules_own_energy_and_each_rungs_sum_over_guides(tmp_path, early_guides, platform):
    if platform == "OpenCL":
        require_opencl()
    with start(tmp_path, platform=platform) as exchange:
        exchange.run(12)
    run = RunReader(tmp_path)
    positions, last, (note,) = run.snapshot.replicas.positions, run.samples(-1), run.notes
    context = openmm.Context(bead_chain().system, openmm.VerletIntegrator(1), openmm.Platform.getPlatform("Reference"))
    for each, energy in zip(positions, last.potential_energy[0], strict=True):
        context.setPositions(each)
        assert energy == pytest.approx(context.getState(energy=True).getPotentialEnergy()._value, abs=2e-3)
    penalties = (note["strengths"] * (1 - np.cos(TORSIONS.angles(positions)[:, None] - note["targets"]))).sum(axis=2)
    weights = np.exp(np.array(note["log_weights"])[:, -1] - penalties).sum(axis=1)
    assert last.energy_shift[0, :, -1] == pytest.approx(-BOLTZMANN * LADDER[-1] * np.log(weights), abs=2e-3)
    assert len(np.unique(last.label)) > 2 and np.abs(last.energy_shift[..., 0]).max() < 1e-9


def test_guides_pull_on_the_backbone_and_then_on_the_first_side_chain_torsions():
    model = peptide("ACE-Ser-Pro-NME")
    torsions = guide_torsions(model.topology, model.system)
    axes = [set(split_measure(name, model.topology)[0][1:3]) for name in ("phi 1", "psi 1", "psi 2", "chi1 1")]
    assert [set(each[1:3]) for each in torsions.atoms] == axes and torsions.of_folds == 3


@pytest.mark.parametrize(
    ("flags", "is_guided"),
    [("--target-error 0.1", True), ("--guided", True), ("", False), ("--target-error 0.1 --no-guided", False)],
)
def test_a_target_brings_guides_and_their_dynamics_and_a_time_alone_does_not(tmp_path, flags, is_guided):
    ended = ptopt("run", "ACE-Ala-NME", "-o", tmp_path, "--time", 9, "--wall-time", 1e-3, *flags.split())
    settings = RunReader(tmp_path).settings
    assert (bool(settings.guide_torsions), settings.moves > 0, settings.steps_per_cycle < 250) == (is_guided,) * 3, (
        ended
    )
    assert settings.cycles_per_frame * settings.cycle_time == pytest.approx(2 if is_guided else 10)


def test_python_picks_the_same_and_keeps_what_it_is_given(tmp_path):
    def settings(name, model=None, **options):
        pt.ReplicaExchange(model or dipeptide(), directory=tmp_path / name, target_error=0.1, **options).close()
        return RunReader(tmp_path / name).settings

    assert settings("default").method["guided"] and RunReader(tmp_path / "default").settings.moves
    assert RunReader(tmp_path / "default").settings.cycles_per_frame == 20
    assert settings("sparse", frame_interval=10.0).cycles_per_frame == 100
    assert not settings("no moves", dynamics=pt.Dynamics(moves="none")).moves
    assert not settings("own ladder", method=pt.Tempering(LADDER)).guide_torsions
    assert not settings("no torsions", particles_in("x^2")).guide_torsions
    with_stock_force = settings("stock", with_force(dipeptide(), openmm.CustomExternalForce("x^2")))
    assert with_stock_force.guide_torsions and not with_stock_force.moves


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda path: pt.Tempering([300], guided=True), "two temperatures"),
        (lambda path: pt.Tempering(LADDER, guided="yes"), "guided"),
        (lambda path: pt.Tempering(LADDER, guided=True, replication_interval=5), "search"),
        (lambda path: pt.ReplicaExchange(particles_in("x^2"), pt.Tempering(LADDER, guided=True), path), "plugin"),
    ],
)
def test_guides_that_cannot_be_had_are_refused_before_anything_is_written(tmp_path, make, problem):
    with pytest.raises(pt.InputError, match=problem):
        make(tmp_path / "run")
    assert not list(tmp_path.iterdir())
