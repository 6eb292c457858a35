import json
import shutil

import numpy as np
import pytest
from netCDF4 import Dataset

import openmm_ptopt as pt
from openmm_ptopt.storage import creation, writer
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import expected_bytes
from openmm_ptopt.storage.topology import StoredMolecule, read_molecule, write_molecule
from support.commands import ptopt
from support.systems import assert_same_run, contents, dipeptide, particles_in, start

FILES = ["settings.json", "system.xml", "molecule.json", "reference.json", "samples.nc", "frames.nc", "checkpoint.nc"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    directory = tmp_path_factory.mktemp("whole")
    with start(directory, reference=dipeptide()) as exchange:
        exchange.run(4)
    return directory


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "copy")


def assert_refused_and_untouched(directory, *words):
    before = contents(directory)
    result = ptopt("resume", directory, "--time", "5ps")
    assert result.returncode == 2
    assert all(word in result.stderr for word in words), result.stderr
    assert contents(directory) == before


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("harm", ["missing", "empty", "cut short", "garbled"])
def test_damage_is_named_and_left_untouched(copy, name, harm):
    path = copy / name
    content = path.read_bytes()
    path.unlink()
    if harm != "missing":
        path.write_bytes({"empty": b"", "cut short": content[:-40], "garbled": b"\xff" * len(content)}[harm])
    assert_refused_and_untouched(copy, "damaged", name)


def test_one_wrong_bit_in_the_checkpoint_is_noticed(copy):
    content = bytearray((copy / "checkpoint.nc").read_bytes())
    content[-2000] ^= 1
    (copy / "checkpoint.nc").write_bytes(content)
    assert_refused_and_untouched(copy, "checksum")


def test_a_newer_format_is_named_and_left_untouched(copy):
    (copy / "settings.json").write_text(json.dumps({"format": 99, "something": "new"}))
    assert_refused_and_untouched(copy, "format 99", "Upgrade")


@pytest.mark.parametrize("change", [{"name": "Annealing"}, {"cooling": 2}])
def test_a_method_from_a_later_release_is_not_taken_for_another(copy, change):
    settings = json.loads((copy / "settings.json").read_text())
    settings["method"] |= change
    (copy / "settings.json").write_text(json.dumps(settings))
    assert_refused_and_untouched(copy, "does not know", "Upgrade")


def test_a_setting_from_a_later_release_is_not_passed_over(copy):
    (copy / "settings.json").write_text(json.dumps(json.loads((copy / "settings.json").read_text()) | {"cooling": 2}))
    assert_refused_and_untouched(copy, "cooling", "Upgrade")


def test_a_folder_that_holds_no_run_is_named_and_left_untouched(tmp_path):
    assert_refused_and_untouched(tmp_path, "not a run directory")


def test_records_that_no_checkpoint_counts_are_not_read_and_are_written_over(tmp_path, whole, monkeypatch):
    with start(tmp_path) as exchange:
        exchange.run(1)
        checkpoint = (tmp_path / "checkpoint.nc").read_bytes()
        exchange.run(3)
    with Dataset(tmp_path / "samples.nc", "r+") as samples:
        samples["potential_energy"][25:] = 1e9
    (tmp_path / "checkpoint.nc").write_bytes(checkpoint)
    (tmp_path / "notes.jsonl").write_text('{"kind": "half a no')
    run = RunReader(tmp_path)
    assert (len(run.samples()), len(run.frame_cycles()), run.notes) == (25, 5, [])
    monkeypatch.setattr(writer, "_BUFFERED_CYCLES", 7)
    with pt.ReplicaExchange.resume(tmp_path, platform="CPU") as exchange:
        exchange.run(4)
    assert_same_run(tmp_path, whole)
    assert RunReader(tmp_path).notes == []


def test_a_start_that_was_cut_short_can_be_made_again(tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(pt.InputError, match="No space left") as failure:
        patch.setattr(creation, "write_checkpoint", full_disk)
        start(tmp_path)
    with pytest.raises(pt.InputError, match="start it again"):
        RunReader(tmp_path)
    with start(tmp_path) as exchange:  # while `failure` keeps the first attempt's objects alive
        assert exchange.run(0.04)
    assert failure.value


def test_the_records_are_classic_netcdf_of_about_the_announced_size(whole):
    run = RunReader(whole)
    assert {(whole / name).read_bytes()[:4] for name in FILES if name.endswith(".nc")} == {b"CDF\x05"}
    assert expected_bytes(run.settings, run.cycles) == pytest.approx(sum(map(len, contents(whole).values())), rel=0.1)


@pytest.mark.parametrize("make", [dipeptide, lambda: particles_in("x^2")])
def test_a_topology_is_stored_whole(tmp_path, make):
    def described(topology):
        atoms = [(a.name, a.element, a.residue.name, a.residue.id, a.residue.chain.id) for a in topology.atoms()]
        return atoms, [(a.index, b.index) for a, b in topology.bonds()]

    model = make()
    write_molecule(tmp_path / "molecule.json", StoredMolecule(model.topology, np.array(model.positions._value)))
    topology, positions = read_molecule(tmp_path / "molecule.json")
    assert described(topology) == described(model.topology)
    np.testing.assert_array_equal(positions, model.positions._value)
