import mdtraj
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import openmm_ptopt as pt
from openmm_ptopt.model.reading.sources import load_structure
from support.written_runs import Folder, Sketch, peptide, two_folds


@pytest.fixture(scope="module")
def result(converged):
    return pt.Result(converged)


def test_measures_agree_with_mdtraj_on_the_same_frames(result):
    hot = result.temperatures[-1]
    frames = result.trajectory(hot, stride=20)
    alphas, masses = frames.top.select("name CA"), np.array([atom.element.mass for atom in frames.top.atoms])
    native = mdtraj.Trajectory(two_folds(peptide())[0], frames.top)
    assert result.rmsd(hot, stride=20) == pytest.approx(mdtraj.rmsd(frames, native, atom_indices=alphas), abs=1e-3)
    squares = ((frames.xyz - mdtraj.compute_center_of_mass(frames)[:, None]) ** 2).sum(axis=2)
    assert result.radius_of_gyration(hot, stride=20) == pytest.approx(np.sqrt(squares @ masses / masses.sum()), 1e-4)
    assert result.secondary_structure(hot, stride=20).tolist() == mdtraj.compute_dssp(frames).tolist()
    assert result.rmsd(replica=2) == pytest.approx(result.rmsd()[:, 2])


def test_clusters_are_the_two_folds_with_their_exact_populations(result):
    temperature = result.temperatures[2]
    folded, unfolded = result.clusters(temperature)
    exact = 1 - Folder().unfolded(temperature)
    assert folded.population == pytest.approx(exact, abs=5 * np.sqrt(2 * exact * (1 - exact) / 600))
    assert folded.population + unfolded.population == pytest.approx(1)
    rmsd = result.rmsd(temperature)
    assert rmsd[folded.members].max() < 0.05 < 0.3 < rmsd[unfolded.members].min()
    assert np.nanmax(np.abs(result.distance_difference_map(folded.structure))) < 0.04
    assert len(result.clusters(temperature, cutoff="20 A")) == len(result.clusters(temperature, count=1)) == 1


@pytest.mark.parametrize("part", [None, "equilibrated", "all"])
def test_members_index_the_trajectory_of_the_same_arguments(converged, part):
    result = pt.Result(converged, equilibration=11_000)
    largest = result.clusters(420, part=part)[0]
    members = result.trajectory(420, part=part)[largest.members]
    assert (members.time.min() > 11_000) == (part != "all")
    centred = pt.Result(converged, equilibration=11_000, reference=largest.structure)
    assert centred.rmsd(420, part=part)[largest.members].max() < 0.1
    assert result.times(420, part=part)[largest.members] == pytest.approx(members.time)


def test_the_representative_is_closest_to_the_mean_distance_matrix(result):
    frames = result.trajectory(420, part="equilibrated", atoms="name CA")
    matrices = np.array([pdist(points) for points in frames.xyz])
    assert (
        result.representative(420).time == frames.time[((matrices - matrices.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    )


def test_the_lowest_energy_structure_is_from_the_cycle_and_replica_of_lowest_energy(search):
    energies = pt.Result(search).cycle_energies()
    cycle, replica = np.unravel_index(energies.argmin(), energies.shape)
    positions = pt.Result(search).lowest_energy_structure().xyz[0]
    assert (round(100 * positions[-2, 0]), positions[-1, 2]) == (cycle, replica)
    assert pt.Result(search).lowest_energy == energies.min()


def test_the_distance_map_is_that_of_the_beta_carbons(result):
    extended = result.clusters(420)[0].structure
    betas, (native, _) = extended.top.select("name CB"), two_folds(peptide())
    expected = pdist(extended.xyz[0, betas]) - pdist(native[betas])
    assert result.distance_difference_map(extended)[np.triu_indices(8, 1)] == pytest.approx(expected, abs=1e-5)
    alphas = extended.top.select("name CA")
    assert np.abs(pdist(extended.xyz[0, alphas]) - pdist(native[alphas]) - expected).max() > 0.1


def test_a_real_hairpin_against_a_reference_with_other_ends_and_no_hydrogens(structures, tmp_path):
    model = pt.Model.from_file(structures / "1UAO.pdb")

    def add_hairpin(samples, folds):
        folds[:, 0], folds[:, 1] = 1, 2
        chain = peptide("GYDPETGTWG")
        place = {(atom.residue.index, atom.name): atom.index for atom in chain.topology.atoms()}
        return [two_folds(chain)[1][[place[atom.residue.index, atom.name] for atom in model.topology.atoms()]]]

    directory = Sketch(ladder=(300, 320), cycles=20).write(tmp_path, model, reference=False, tamper=add_hairpin)
    with pytest.raises(pt.InputError, match="needs a reference"):
        pt.Result(directory).rmsd(300)
    result = pt.Result(directory, reference=structures / "5AWL.pdb")
    assert len(list(load_structure(structures / "5AWL.pdb")[0].atoms())) < 100
    assert result.rmsd(replica=0).max() < 0.2 < 0.6 < result.rmsd(replica=1).min()
    assert result.native_contacts(replica=1).max() < 0.05 < 0.7 < result.native_contacts(replica=0).min()
    assert "E" in result.secondary_structure(replica=0)
    assert "E" not in result.secondary_structure(replica=1)
    with pytest.raises(pt.InputError, match="another molecule"):
        pt.Result(directory, reference=structures / "1L2Y.pdb")
