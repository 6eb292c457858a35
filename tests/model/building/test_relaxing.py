import numpy as np
import pytest

from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.building.relaxing import relax
from openmm_ptopt.model.parameters.restraint_forces import distance_force
from support.pdb_text import index_of, minimised, turned, xyz


def stereo_of(model, positions):
    stereo = Stereochemistry(model.topology)
    return stereo.handedness(positions).tolist(), stereo.cis(positions).tolist()


@pytest.mark.parametrize("constraints", ["hbonds", "allbonds"])
def test_atoms_that_lie_on_each_other_are_parted_with_hands_and_isomers_kept(constraints):
    model = Model.from_sequence("[ACE][D-Thr]FP[NME]", solvent="vacuum", constraints=constraints)
    cis = turned(model, [(2, "CA"), (2, "C"), (3, "N"), (3, "CA")], 0, lambda number, name: number >= 3)
    cis[index_of(model, 3, "HA")] = cis[index_of(model, 2, "HA")]
    relaxed = relax(model.topology, model.system, cis)
    assert stereo_of(model, minimised(model, relaxed)) == ([-1, -1, 1, 1], [False, False, True, False])


def test_a_pull_that_turns_the_molecule_inside_out_is_withstood():
    model = Model.from_sequence("[ACE]TIVT[NME]", solvent="vacuum")
    ends = [index_of(model, 0, "CH3"), index_of(model, 5, "C")]
    model.system.addForce(distance_force(model.system, [ends], k=20_000, target=0.4))
    assert stereo_of(model, minimised(model, iterations=500)) != stereo_of(model, xyz(model))
    relaxed = relax(model.topology, model.system, xyz(model))
    assert np.linalg.norm(np.subtract(*relaxed[ends])) == pytest.approx(0.4, abs=0.02)
    assert stereo_of(model, minimised(model, relaxed)) == stereo_of(model, xyz(model))


def test_only_the_atoms_that_are_named_move():
    model = Model.from_sequence("AKA")
    moving = [atom.index for atom in model.topology.atoms() if atom.residue.name == "LYS"]
    moved = (relax(model.topology, model.system, xyz(model), moving=moving) != xyz(model)).any(axis=1)
    assert np.flatnonzero(moved).tolist() == moving
