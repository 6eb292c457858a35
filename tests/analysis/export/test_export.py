import logging
import subprocess
import sys

import mdtraj
import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.analysis.structure import frames as frames_module
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.commands import ptopt
from support.systems import contents, dipeptide, start
from support.written_runs import Folder, Sketch, peptide


def stamps(frames):
    """What the toy wrote into each frame: the thermostat's temperature, the lowest scale, the replica and the cycle."""
    last, cycle = frames.xyz[:, -1], np.rint(100 * frames.xyz[:, -2, 0]).astype(int)
    return 1000 * last[:, 0], last[:, 1], np.rint(last[:, 2]).astype(int), cycle


def load(files):
    return mdtraj.load(files[0]) if len(files) == 1 else mdtraj.load(files[0], top=files[1])


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "pdb", "nc"])
def test_exported_frames_were_made_at_their_temperature(tuned, tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(frames_module, "_CHUNK_ATOMS", 600)  # seven frames, so that chunks split a cycle's two layers
    result, production = pt.Result(tuned), np.flatnonzero(RunReader(tuned).variable("production"))
    for temperature in result.temperatures[1:3]:
        frames = load(result.export(tmp_path / f"out.{suffix}", temperature=round(temperature), stride=5))
        made_at, _, _, cycles = stamps(frames)
        assert made_at == pytest.approx(temperature, abs=0.6)  # XTC keeps three decimals
        assert cycles.tolist() == np.repeat(production[production % 2 == 0][::5], 2).tolist()
        if suffix in ("xtc", "nc"):
            assert frames.time.tolist() == (cycles + 1).tolist()
        if suffix == "xtc":
            with mdtraj.open(str(tmp_path / "out.xtc")) as file:
                assert file.read()[2].tolist() == list(range(len(frames)))


def test_a_rung_that_moved_gives_no_frame_from_before(tuned):
    result = pt.Result(tuned)
    made_at, _, _, cycles = stamps(result.trajectory(result.temperatures[1], part="all"))
    assert made_at == pytest.approx(result.temperatures[1], abs=1e-3)
    assert cycles.min() > 0 == stamps(result.trajectory(300, part="all"))[3].min()
    assert stamps(result.trajectory(300, part="equilibrated"))[3].min() >= result.equilibration
    with pytest.raises(pt.InputError, match=r"no state at 310 K.*300\.0, "):
        result.trajectory(310)


def test_a_replica_is_followed_through_all_its_temperatures(tuned):
    made_at, _, replicas, cycles = stamps(pt.Result(tuned).trajectory(replica=5))
    assert set(replicas) == {5}
    assert cycles.tolist() == list(range(0, 600, 2))
    assert (made_at.min(), made_at.max()) == pytest.approx((300, 600))


def test_a_fragment_run_gives_only_unscaled_frames_that_have_settled(fragments):
    result, production = pt.Result(fragments), RunReader(fragments).variable("production")
    _, scales, _, cycles = stamps(result.trajectory(300))
    assert set(scales) == {1}
    assert cycles.tolist() == np.repeat(2 * np.flatnonzero(production[::2]), 2).tolist()  # two ladders
    assert not production.all()
    with pytest.raises(pt.InputError, match="fragment is scaled"):
        result.trajectory(400)


def test_a_search_gives_its_cold_frames_with_a_warning(search, caplog):
    with caplog.at_level(logging.WARNING):
        assert stamps(pt.Result(search).trajectory(300))[0] == pytest.approx(np.full(100, 300))
    assert "not an equilibrium ensemble" in caplog.text


def test_frames_of_real_dynamics_have_the_energies_recorded_for_their_state(tmp_path):
    with start(tmp_path / "run") as exchange:
        exchange.run(4)
    run, result = RunReader(tmp_path / "run"), pt.Result(tmp_path / "run")
    context = openmm.Context(dipeptide().system, openmm.VerletIntegrator(1), openmm.Platform.getPlatform("Reference"))
    energies = []
    for positions in load(result.export(tmp_path / "out.dcd", temperature=410)).xyz:
        context.setPositions(positions)
        energies.append(context.getState(energy=True).getPotentialEnergy()._value)
    samples = run.samples()[run.frame_cycles()]
    assert energies == pytest.approx(samples.potential_energy[samples.state == 2], abs=0.05)
    assert energies == pytest.approx(result.potential_energy(410), abs=0.05)
    assert len(set(np.nonzero(samples.state == 2)[1])) > 1


def test_the_command_selects_and_aligns_and_takes_any_name(converged, tmp_path):
    path = tmp_path / "r\N{LATIN SMALL LETTER E WITH ACUTE}sultats" / "a b.DCD"
    options = "--replica", 1, "--atoms", "name CA", "--stride", 100, "--align"
    assert ptopt("export", converged, "-o", path, *options).returncode == 0
    assert sorted(each.name for each in path.parent.iterdir()) == ["a b.DCD", "a b_topology.pdb"]
    frames = load([path.rename(tmp_path / "out.dcd"), path.with_name("a b_topology.pdb")])
    native = RunReader(converged).reference.positions[pt.Result(converged).trajectory(replica=1).top.select("name CA")]
    unfitted = np.sqrt(((frames.xyz - native) ** 2).sum(axis=2).mean(axis=1))
    assert unfitted == pytest.approx(pt.Result(converged).rmsd(replica=1, stride=100), abs=1e-4)


def test_the_users_numbering_and_a_periodic_box_are_kept(tmp_path):
    model = pt.Model.from_sequence("AAAA", solvent="vacuum")
    for residue, (number, code) in zip(
        model.topology.residues(), [(52, ""), (52, "A"), (53, ""), (60, "")], strict=True
    ):
        residue.id, residue.insertionCode = str(number), code
    model.system.setDefaultPeriodicBoxVectors(*np.diag([4.0, 5.0, 6.0]))
    for force in model.system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            force.setNonbondedMethod(force.CutoffPeriodic)
    result = pt.Result(Sketch(cycles=20).write(tmp_path / "run", model))
    for suffix in ("dcd", "xtc", "nc", "pdb"):
        files = result.export(tmp_path / f"out.{suffix}", replica=0, atoms="name CA")
        assert load(files).unitcell_lengths == pytest.approx(np.tile([4, 5, 6], (2, 1)))
    lines = [line for line in files[0].read_text().splitlines() if line.startswith("ATOM")]
    assert [line[22:27].strip() for line in lines[:4]] == ["52", "52A", "53", "60"]


def test_no_output_replaces_a_file_of_a_run(tmp_path):
    directory, other = (Sketch(cycles=30).write(tmp_path / name) for name in ("run", "other"))
    (tmp_path / "link.nc").symlink_to(directory / "frames.nc")
    (tmp_path / "store_checkpoint.nc").symlink_to(directory / "checkpoint.nc")
    before = contents(directory), contents(other)
    for path in (directory / "frames.nc", other / "../run/samples.nc", other / "checkpoint.nc", tmp_path / "link.nc"):
        for command in (("export", "--replica", 0), ("export", "--openmmtools"), ("report",)):
            outcome = ptopt(*command, directory, "-o", path)
            assert (outcome.returncode, "files of a run" in outcome.stderr) == (2, True)
    assert ptopt("export", directory, "--openmmtools", "-o", tmp_path / "store.nc").returncode == 2
    assert (contents(directory), contents(other)) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o out.dcd", "either --temperature"),
        ("-o out.dcd --temperature 300 --replica 0", "either --temperature"),
        ("-o out.xyz --replica 0", "format"),
        ("-o out.dcd --replica 6", "0 to 5"),
        ("-o out.dcd --replica -1", "whole number"),
        ("-o out.dcd --temperature warm", "Cannot read"),
        ("-o out.dcd --replica 0 --stride 0", "stride"),
        ("-o out.dcd --replica 0 --atoms water", "matches no atom"),
        ("-o out.dcd --replica 0 --atoms ((", "Cannot read the selection"),
        ("-o out.dcd --replica 0 --atoms CA", "selection"),
        ("-o . --replica 0", "directory"),
        ("-o out.nc --openmmtools --stride 2", "does not apply"),
    ],
)
def test_mistakes_leave_nothing_behind(converged, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    outcome = ptopt("export", converged, *arguments.split())
    assert outcome.returncode == 2
    assert words in outcome.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_openmmtools_gets_the_same_free_energies_and_frames(tmp_path):
    from openmmtools.multistate import MultiStateReporter, ReplicaExchangeAnalyzer

    def begin_late(samples, folds):
        samples.production[:295] = False
        samples.potential_energy[:295] += 1000

    sketch = Sketch(cycles=2300, cycles_per_frame=100, multiplex=2)
    result = pt.Result(sketch.write(tmp_path / "run", tamper=begin_late), equilibration=300)
    store, _ = result.export_openmmtools(tmp_path / "store.nc")
    reporter = MultiStateReporter(str(store), open_mode="r")
    ours = result.thermodynamics(result.temperatures).free_energy
    same_samples, _ = ReplicaExchangeAnalyzer(reporter, use_full_trajectory=True).get_free_energy()
    assert same_samples[0] == pytest.approx(ours.value, abs=1e-5)
    analyzer = ReplicaExchangeAnalyzer(reporter)
    theirs, errors = analyzer.get_free_energy()
    exact = Folder().free_energy(result.temperatures) - Folder().free_energy(300.0)
    assert np.all(np.abs(theirs[0] - exact) <= 5 * np.hypot(errors[0], ours.error) + 1e-9)

    states, _ = reporter.read_thermodynamic_states()
    assert [state.temperature._value for state in states] == pytest.approx(result.temperatures)
    assert states[0].n_particles == peptide().system.getNumParticles()
    positions = reporter.read_sampler_states(200)[3].positions._value
    assert np.asarray(positions) == pytest.approx(result.trajectory(replica=3).xyz[5])
    assert reporter.read_energies(200)[0][3, 0] * BOLTZMANN * 300 == pytest.approx(result.potential_energy()[5, 3])
    accepted, proposed = (np.diag(np.array(counts).sum(axis=0), 1) for counts in reporter.read_mixing_statistics())
    assert accepted / proposed == pytest.approx(result.mixing().acceptance, abs=5 * np.sqrt(0.25 / 2000))
    reporter.close()


def test_only_tempering_in_equilibrium_goes_to_openmmtools(search, fragments, tmp_path):
    for directory, words in ((search, "search"), (fragments, "fragment run")):
        with pytest.raises(pt.InputError, match=words):
            pt.Result(directory).export_openmmtools(tmp_path / "store.nc")


@pytest.mark.slow
def test_the_libraries_stay_quiet_and_leave_the_global_seed_alone(tmp_path):
    Sketch(cycles=100).write(tmp_path / "run")
    script = (
        "import numpy as np, openmm_ptopt as pt; np.random.seed(1); result = pt.Result('run'); result.thermodynamics();"
        "result.export_openmmtools('store.nc'); assert np.random.rand() == np.random.RandomState(1).rand()"
    )
    outcome = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (outcome.returncode, outcome.stdout, outcome.stderr) == (0, "", "")
