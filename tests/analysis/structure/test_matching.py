import mdtraj
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openmm.app import Topology
from scipy.spatial.transform import Rotation

from openmm_ptopt import InputError, Model
from openmm_ptopt.model.molecule.matching import Reference, superpose, superposed_rmsd
from openmm_ptopt.model.reading.sources import load_structure


def beads(names, atom="CA"):
    topology = Topology()
    chain = topology.addChain()
    for name in names.split():
        topology.addAtom(atom, None, topology.addResidue(name, chain))
    return topology


def matched(model, reference):
    """For each matched residue of the model, the index of its partner."""
    count = len(reference.split())
    match = Reference(beads(model), beads(reference), np.arange(count)[:, None] * np.ones(3))
    return dict(zip(match.alpha_carbons.tolist(), match.alpha_positions[:, 0].astype(int).tolist(), strict=True))


TEN = "GLY TYR ASP PRO GLU THR GLY THR TRP GLY"


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("TYR TYR ASP PRO GLU THR GLY THR TRP TYR", {k: k for k in range(10)}),
        ("GLY TYR ASP ALA GLU THR GLY THR TRP GLY", {k: k for k in range(10)}),
        (f"MET LYS {TEN} HIS HIS", {k: k + 2 for k in range(10)}),
        (f"{TEN} {TEN}", {k: k for k in range(10)}),
        ("ASP PRO GLU THR GLY THR TRP", {k + 2: k for k in range(7)}),
        ("GLY TYR ASH PRO GLY THR TRP GLY", {0: 0, 1: 1, 2: 2, 3: 3, 6: 4, 7: 5, 8: 6, 9: 7}),
    ],
    ids=["other ends", "mutant", "tags", "dimer", "shorter", "missing loop"],
)
def test_residues_are_matched_by_sequence(reference, expected):
    assert matched(TEN, reference) == expected


@pytest.mark.parametrize(
    "reference", ["ALA " * 10, "TYR GLY GLY PHE MET", "ASP PRO GLU", " ALA ALA ".join(TEN.split()), ""]
)
def test_another_molecule_is_refused(reference):
    with pytest.raises(InputError, match="another molecule"):
        matched(TEN, reference)


def test_beads_of_any_name_follow_the_alpha_carbons():
    positions = np.random.default_rng(1).normal(size=(10, 3))
    assert Reference(beads(TEN, "BB"), beads(TEN), positions).rmsd(positions + 1) < 1e-6
    with pytest.raises(InputError, match="no atoms named CA"):
        Reference(beads("A B C", "BB"), beads(TEN), positions)


@given(st.integers(0, 1000))
def test_rmsd_agrees_with_mdtraj_and_with_the_superposition(seed):
    random = np.random.default_rng(seed)
    target, points = random.normal(size=(8, 3)), random.normal(size=(4, 8, 3))
    points[0] = Rotation.random(rng=random).apply(target) + 3
    points[1] = -target
    rmsd = superposed_rmsd(points, target)
    theirs = mdtraj.rmsd(mdtraj.Trajectory(points, None), mdtraj.Trajectory(target, None))
    assert rmsd[0] < 1e-6 < 0.05 < rmsd[1]
    assert rmsd[1:] == pytest.approx(theirs[1:], abs=1e-4)
    moved = superpose(points, np.arange(8), target)
    assert np.sqrt(((moved - target) ** 2).sum(axis=2).mean(axis=1)) == pytest.approx(rmsd, abs=1e-6)


def test_real_files_match_a_capped_model(structures):
    model = Model.from_sequence("[ACE]GYDPETGTWG[NME]")
    nmr, crystal = (Reference(model.topology, *load_structure(structures / name)) for name in ("1UAO.pdb", "5AWL.pdb"))
    assert len(nmr.alpha_carbons) == len(crystal.alpha_carbons) == 10
    positions = np.zeros((model.topology.getNumAtoms(), 3))
    positions[nmr.atoms] = nmr.positions
    assert nmr.rmsd(positions) < 1e-6
    assert 0.05 < crystal.rmsd(positions) < 0.25
    with pytest.raises(InputError, match="another molecule"):
        Reference(model.topology, *load_structure(structures / "1L2Y.pdb"))
