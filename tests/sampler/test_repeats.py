"""Independent ladders in one run, and where they begin."""

from concurrent.futures import ThreadPoolExecutor

import mdtraj
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import openmm_ptopt as pt
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.model.building.conformations import conformation_like
from openmm_ptopt.model.molecule.matching import superposed_rmsd
from openmm_ptopt.sampler.prelude import Prelude
from openmm_ptopt.storage.reader import RunReader
from support.commands import ptopt
from support.systems import assert_same_run, contents, start
from support.written_runs import peptide, positions_of, twisted, two_folds


def with_positions(model, positions):
    return pt.Model(model.topology, model.system, positions)


def heavy_frame(model, positions, selection="element != H"):
    frame = mdtraj.Trajectory(positions, mdtraj.Topology.from_openmm(model.topology))
    return frame.atom_slice(frame.topology.select(selection))


def test_repeats_start_apart_and_give_the_same_samples_on_any_workers_and_through_a_stop(tmp_path):
    with start(tmp_path / "straight", peptide("AAAA"), repeats=3, steps=50) as exchange:
        exchange.run(1)
    first = next(RunReader(exchange.directory).frames([(0, slice(None))]))
    apart = np.array([superposed_rmsd(first, each) for each in first])
    same_repeat = np.arange(12)[:, None] // 4 == np.arange(12) // 4
    assert apart[same_repeat].mean() < apart[~same_repeat].min()
    with start(tmp_path / "other", peptide("AAAA"), repeats=3, steps=50, workers=2) as exchange:
        assert not exchange.run(1, wall_time=0.02)  # within the drawing of the coils
    with ThreadPoolExecutor(2) as pool, pt.ReplicaExchange.resume(tmp_path / "other", executor=pool) as exchange:
        assert exchange.run()
    assert_same_run(tmp_path / "straight", tmp_path / "other")


@pytest.mark.parametrize(
    ("length", "target_error", "heating"), [(20, None, 10), (3000, None, 300), (50_000, None, 1000), (20, 0.1, 100)]
)
def test_coils_take_a_tenth_of_the_length_or_of_a_nominal_one(tmp_path, monkeypatch, length, target_error, heating):
    class Heated(Exception):
        pass

    def heat(self, replicas, chosen, time):
        raise Heated(time)

    monkeypatch.setattr(Prelude, "heat", heat)
    with start(tmp_path, repeats=2, target_error=target_error) as exchange, pytest.raises(Heated) as caught:
        exchange.run(length)
    assert caught.value.args == pytest.approx((heating,))


@pytest.mark.parametrize(("repeats", "expected"), [(None, [0, 1, 0, 1]), (2, [0, 0, 0, 0, 1, 1, 1, 1])])
def test_starts_are_dealt_to_the_repeats_or_else_to_the_replicas(tmp_path, repeats, expected):
    model = peptide()
    folds = two_folds(model)
    starts = [heavy_frame(model, folds[0]), with_positions(model, folds[1])]
    with start(tmp_path, model, starts=starts, repeats=repeats) as exchange:
        assert [superposed_rmsd(folds, each).argmin() for each in exchange.progress.positions] == expected


@pytest.mark.parametrize("frames", [300, 1500, 3500])
def test_a_thinned_list_of_frames_draws_on_every_repeat(frames):
    thinned = Picks(*np.divmod(np.arange(6 * frames), 6)).at_most(1500)
    assert np.bincount(thinned.replicas).tolist() == [250] * 6


def test_the_atoms_that_a_start_lacks_get_sound_places():
    model = peptide("ACE-AITFPKA-NME")
    own = positions_of(model)
    bent = twisted(model, own, 2, "psi", 40)
    partial = heavy_frame(model, bent, "element != H and not resname ACE NME and not (resname LYS and sidechain)")
    placed = conformation_like(model.topology, own, partial.topology.to_openmm(), partial.xyz[0])
    assert heavy_frame(model, placed, "name CA").xyz == pytest.approx(heavy_frame(model, bent, "name CA").xyz, abs=1e-6)
    assert np.abs(pdist(placed) - pdist(bent)).max() < 0.01
    assert Stereochemistry(model.topology).changes(own, placed) == []


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        (lambda: [], "empty"),
        (lambda: [peptide()] * 5, "5 starts for 4 replicas"),
        (lambda: [peptide("KKKKKKKK")], "start is another molecule"),
        (lambda: [with_positions(peptide(), -positions_of(peptide()))], "another isomer .* CA of ALA 1"),
        (lambda: [with_positions(peptide(), twisted(peptide(), positions_of(peptide()), 2, "omega", 180))], "ALA 3 -"),
        (lambda: ["absent.pdb"], "absent.pdb"),
    ],
)
def test_bad_starts_are_refused_before_anything_is_written(tmp_path, starts, words):
    with pytest.raises(pt.InputError, match=words):
        start(tmp_path, peptide(), starts=starts())
    assert contents(tmp_path) == {}


@pytest.mark.slow
def test_starts_in_a_job_are_found_beside_it_and_fragments_take_repeats(tmp_path):
    for name, positions in zip("ab", two_folds(peptide()), strict=True):
        with_positions(peptide(), positions).write_pdb(tmp_path / f"{name}.pdb")
    job = 'input = "AAAAAAAA"\nstarts = ["a.pdb", "b.pdb"]\nout = "run"\ntemperatures = [300, 400]\nfragment = "3-5"'
    (tmp_path / "job.toml").write_text(job)
    ended = ptopt("run", tmp_path / "job.toml", "--repeats", 2, "--time", "1ps", "--platform", "CPU", "--seed", 1)
    assert ended.returncode == 0, ended.stderr
    assert "4 replicas of 83 atoms in 2 repeats" in ended.stderr
    radii = pt.Result(tmp_path / "run").radius_of_gyration()[0]
    assert radii[:2].max() < radii[2:].min()
