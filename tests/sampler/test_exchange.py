import subprocess
import sys

import numpy as np
import openmm
import pytest
from openmm.unit import femtosecond, picosecond

import openmm_ptopt as pt
from openmm_ptopt.storage.reader import RunReader
from support.systems import assert_same_run, contents, dipeptide, start


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    directory = tmp_path_factory.mktemp("straight")
    with start(directory) as exchange:
        assert exchange.run(2 * picosecond)
    return directory


def test_two_workers_give_the_samples_of_one(tmp_path, straight):
    with start(tmp_path, workers=2) as exchange:
        exchange.run("2 ps")
    assert_same_run(tmp_path, straight)


def test_a_run_that_is_stopped_resumed_and_extended_gives_the_same_samples(tmp_path, straight):
    with start(tmp_path) as exchange:
        exchange.reporters.append(lambda run: run.progress.cycle == 13 and run.stop())
        assert not exchange.run(1)
    assert RunReader(tmp_path).cycles == 13
    with pt.ReplicaExchange.resume(tmp_path, platform="CPU", workers=3) as exchange:
        assert exchange.run()
        assert exchange.progress.time == pytest.approx(1)
        assert exchange.run(0.5)
        exchange.run(2)
    assert_same_run(tmp_path, straight)


def test_another_seed_gives_other_samples(tmp_path, straight):
    with start(tmp_path, seed=8) as exchange:
        exchange.run(0.04)
    assert not np.isin(
        RunReader(tmp_path).samples().potential_energy, RunReader(straight).samples().potential_energy
    ).any()


def test_a_frame_has_the_energy_that_its_cycle_recorded(straight):
    run = RunReader(straight)
    context = openmm.Context(dipeptide().system, openmm.VerletIntegrator(1), openmm.Platform.getPlatform("Reference"))
    assert run.frame_cycles().tolist() == list(range(0, 50, 5))
    for frame, cycle in enumerate(run.frame_cycles()):
        context.setPositions(run.frame(frame, replica=2).astype(float))
        energy = context.getState(energy=True).getPotentialEnergy()._value
        assert energy == pytest.approx(run.samples().potential_energy[cycle, 2], abs=0.02)


def test_reporters_see_each_cycle_and_their_errors_lose_nothing(tmp_path):
    seen = []

    def reporter(exchange):
        seen.append(exchange.progress.cycle)
        if len(seen) == 7:
            raise KeyError

    with start(tmp_path) as exchange, pytest.raises(KeyError):
        exchange.reporters.append(reporter)
        exchange.run(2)
    assert seen == [1, 2, 3, 4, 5, 6, 7]
    assert RunReader(tmp_path).cycles == 7


def test_the_wall_time_stops_a_run_at_a_commit(tmp_path):
    with start(tmp_path) as exchange:
        assert not exchange.run("1 us", wall_time=0.3)
        assert RunReader(tmp_path).cycles == exchange.progress.cycle


def test_a_used_directory_is_refused_and_left_as_it_is(straight, tmp_path):
    before = contents(straight)
    with pytest.raises(pt.InputError, match="already holds a run"):
        start(straight)
    assert contents(straight) == before
    (tmp_path / "thesis.tex").write_text("precious")
    with pytest.raises(pt.InputError, match="not empty"):
        start(tmp_path)
    with pytest.raises(pt.InputError, match="is a file"):
        start(tmp_path / "thesis.tex" / "run")
    assert contents(tmp_path) == {"thesis.tex": b"precious"}


def test_a_second_writer_is_refused_until_the_first_has_closed(tmp_path):
    with start(tmp_path) as first, pytest.raises(pt.InputError, match="Another run is writing"):
        pt.ReplicaExchange.resume(tmp_path)
    with pytest.raises(pt.InputError, match="closed"):
        first.run(1)
    with pt.ReplicaExchange.resume(tmp_path) as second, pytest.raises(pt.InputError, match="never been given"):
        second.run()


def test_a_shorter_timestep_on_resume_keeps_the_length_of_a_cycle(tmp_path):
    with start(tmp_path) as exchange:
        exchange.run(0.2)
    with pt.ReplicaExchange.resume(tmp_path, timestep=2 * femtosecond) as exchange:
        exchange.run(0.4)
    run = RunReader(tmp_path)
    assert (run.cycles, run.settings.steps_per_cycle, run.settings.timestep) == (10, 20, pytest.approx(0.002))
    assert run.notes == [{"kind": "timestep", "cycle": 5, "old": 0.004, "new": pytest.approx(0.002)}]


def test_neither_a_reporter_nor_a_late_setting_changes_a_run_unseen(tmp_path):
    with start(tmp_path) as exchange:
        exchange.run(0.04)
        for array in (
            exchange.progress.temperatures,
            exchange.progress.positions[0],
            pt.Result(tmp_path).mixing().paths,
        ):
            with pytest.raises(ValueError, match="read-only"):
                array *= 10
    for method in (pt.Tempering([300, 400]), pt.FragmentTempering([300, 400], 2)):
        for name in ("temperatures", "tuner"):
            with pytest.raises(AttributeError):
                setattr(method, name, None)


def test_a_tilde_is_the_home_directory(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    start("~/run").close()
    pt.ReplicaExchange.resume("~/run").close()
    assert pt.Result("~/run").directory == tmp_path / "home" / "run"
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"workers": 0}, "workers"),
        ({"multiplex": 1.5}, "multiplex"),
        ({"multiplex": 30_000}, "limit of 100,000"),
        ({"seed": -1}, "seed"),
        ({"asynchronous": "false"}, "true or false"),
        ({"dynamics": {"timestep": 0.002}}, "Dynamics"),
        ({"platform": "Vulkan"}, "Vulkan"),
        ({"reference": "absent.pdb"}, "absent.pdb"),
        ({"dynamics": pt.Dynamics(timestep=4)}, "4000 fs is too long"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(pt.InputError, match=cause):
        start(tmp_path / "run", **options)
    assert contents(tmp_path) == {}


def test_a_reference_of_another_molecule_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(pt.InputError, match="reference"):
        start(tmp_path / "run", pt.Model.from_sequence("GYDPETGTWG"), reference=pt.Model.from_sequence("KKKKKKKKKK"))
    assert contents(tmp_path) == {}


def test_importing_is_silent_and_the_methods_need_numpy_alone():
    script = """
import sys, openmm_ptopt as pt, openmm_ptopt.methods.catalog, openmm_ptopt.sampler.loop, openmm_ptopt.cli.main
assert not {"openmm", "netCDF4", "mpi4py", "scipy", "mdtraj", "pymbar", "matplotlib"} & set(sys.modules)
[getattr(pt, name) for name in pt.__all__]
assert not {"mpi4py.MPI", "pymbar", "openmmtools", "matplotlib"} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
