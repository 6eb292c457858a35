import logging

import numpy as np
import openmm
import pytest
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry, load_model
from support.pdb_text import assert_same, pdb, residue_names, rows, xyz


@pytest.fixture
def beads():
    topology, system = app.Topology(), openmm.System()
    chain = topology.addChain()
    for _ in range(2):
        topology.addAtom("B", None, topology.addResidue("BEAD", chain))
        system.addParticle(50)
    return topology, system


@pytest.mark.parametrize(
    "positions",
    [
        [[0, 0, 0], [0.5, 0, 0]],
        np.array([[0, 0, 0], [5.0, 0, 0]]) * unit.angstrom,
        [openmm.Vec3(0, 0, 0) * unit.angstrom, openmm.Vec3(5, 0, 0) * unit.angstrom],
    ],
)
def test_any_system_with_positions_in_any_form(beads, positions, tmp_path):
    model = Model(*beads, positions)
    assert xyz(model).tolist() == [[0, 0, 0], [0.5, 0, 0]]
    model.write_pdb(tmp_path / "beads.pdb")
    assert app.PDBFile(str(tmp_path / "beads.pdb")).topology.getNumAtoms() == 2
    assert Stereochemistry(model.topology).cis(np.zeros((5, 2, 3))).shape == (5, 0)


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        (np.zeros((3, 3)), "2 atoms, the System 2 particles, and there are 3 positions"),
        ([[0, 0, 0], [np.nan, 0, 0]], "atom 1 is not finite"),
        (np.zeros((2, 3)) * unit.kelvin, "x, y and z"),
        (None, "x, y and z"),
    ],
)
def test_wrong_positions(beads, positions, message):
    with pytest.raises(InputError, match=message):
        Model(*beads, positions)


def test_other_mistakes(beads, tmp_path):
    with pytest.raises(InputError, match="got a System and a Topology"):
        Model(*beads[::-1], np.zeros((2, 3)))
    with pytest.raises(InputError, match="Cannot write"):
        Model(*beads, np.zeros((2, 3))).write_pdb(tmp_path / "absent" / "out.pdb")


def test_sequences_and_files_are_told_apart(tmp_path):
    (tmp_path / "villin.pdb").write_text(pdb(rows("AGA")))
    (tmp_path / "peptide.fasta").write_text(">sp|P1|name and more\nKK\n", encoding="utf-16")
    (tmp_path / "plain.txt").write_text("lys lys\n")
    (tmp_path / "KK").mkdir()  # a run directory named after its sequence
    assert residue_names(load_model("villin.pdb", base=tmp_path)) == "ALA GLY ALA"
    models = [load_model(source, base=tmp_path) for source in ("KK", "peptide.fasta", "plain.txt", ">a.1\nKK")]
    assert [model.name for model in models] == ["KK", "P1", "KK", "a.1"]
    for model in models:
        assert_same(model, models[0])
    for source in ("vilin.pdb", "villin", "data/acid", "my_peptide", "protein", "~nobody-at-all/a.pdb"):
        with pytest.raises(InputError, match="There is no file"):
            load_model(source, base=tmp_path)
    with pytest.raises(InputError, match="limit is 1000"):
        load_model("G" * 5000, base=tmp_path)


def test_notes_are_logged(caplog):
    with caplog.at_level(logging.INFO, logger="openmm_ptopt"):
        model = Model.from_sequence("GHG")
    assert caplog.messages == list(model.notes) != []


def test_stereochemistry_of_many_frames():
    model = Model.from_sequence("[ACE]T[D-Ala]G[NME]")
    stereo = Stereochemistry(model.topology)
    assert stereo.centre_labels == ["CA of THR 1", "CB of THR 1", "CA of ALA 2"]
    assert stereo.bond_labels == ["ACE 0 - THR 1", "THR 1 - ALA 2", "ALA 2 - GLY 3", "GLY 3 - NME 4"]
    flipped = xyz(model).copy()
    _, carbon, nitrogen, alpha = stereo.peptide_bonds[3]
    flipped[alpha] = (
        flipped[nitrogen] + (flipped[carbon] - flipped[nitrogen]) + 2 * (flipped[nitrogen] - flipped[alpha])
    )
    frames = np.array([xyz(model), -xyz(model), flipped])
    assert stereo.handedness(frames).tolist() == [[1, 1, -1], [-1, -1, 1], [1, 1, -1]]
    assert np.argwhere(stereo.cis(frames)).tolist() == [[2, 3]]


def test_from_openmmtools():
    from openmmtools import states, testsystems

    peptide = testsystems.AlanineDipeptideImplicit()
    model = Model.from_openmmtools(peptide)
    assert (model.name, residue_names(model)) == ("AlanineDipeptideImplicit", "ACE ALA NME")
    assert Model.from_openmmtools(testsystems.HarmonicOscillator()).topology.getNumAtoms() == 1

    state = states.ThermodynamicState(peptide.system, 300 * unit.kelvin)
    assert any(isinstance(force, openmm.AndersenThermostat) for force in state.system.getForces())
    for topology in (peptide.topology, None):
        other = Model.from_openmmtools(state, states.SamplerState(peptide.positions), topology)
        assert not any(isinstance(force, openmm.AndersenThermostat) for force in other.system.getForces())
        assert xyz(other) == pytest.approx(xyz(model))
    with pytest.raises(InputError, match="and a SamplerState"):
        Model.from_openmmtools(state)

    fluid = testsystems.LennardJonesFluid(nparticles=100)
    box = 7 * np.eye(3) * unit.nanometer
    state, sample = (
        states.ThermodynamicState(fluid.system, 100 * unit.kelvin),
        states.SamplerState(fluid.positions, box_vectors=box),
    )
    assert Model.from_openmmtools(state, sample).system.getDefaultPeriodicBoxVectors()[0][0] == 7 * unit.nanometer


@pytest.mark.parametrize(
    ("source", "doubt"), [("villin", "no file"), ("VILLIN\nLSDEDFKAVF", "title"), ("ATGGCTTATTCT", "DNA")]
)
def test_a_sequence_that_may_be_something_else_is_a_warning(tmp_path, caplog, source, doubt):
    load_model(source, base=tmp_path)
    assert [doubt in record.message for record in caplog.records if record.levelname == "WARNING"] == [True]


def test_positions_that_do_not_fit_the_system_are_refused():
    model = Model.from_sequence("AYS")
    for positions in (10 * xyz(model), xyz(Model.from_sequence("SYA"))):
        with pytest.raises(InputError, match="do not fit the parameters"):
            Model(model.topology, model.system, positions)
