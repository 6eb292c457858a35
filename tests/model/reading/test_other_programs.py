"""The files of CHARMM, GROMACS and PDB2PQR, and frames of trajectories."""

from functools import cache

import mdtraj
import numpy as np
import openmm
import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_model
from support.pdb_text import assert_same, energy, pdb, rows, said, xyz
from support.topology_text import charmm_files, gromacs_files

SEQUENCE = "[ACE]RC[NME]"
FREE = {"constraints": "none"}


@cache
def original():
    return Model.from_sequence(SEQUENCE, **FREE)


@pytest.fixture
def folder(tmp_path):
    names = ("forces.itp", "x.top", "x.gro", "forces.prm", "x.psf", "x.crd")
    for name, text in zip(names, gromacs_files(original(), 11) + charmm_files(original(), 11), strict=True):
        (tmp_path / name).write_text(text)
    return tmp_path


INPUTS = {"x.top": {}, "x.psf": {"forcefield": "forces.prm"}}


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("name", INPUTS)
def test_a_topology_gives_the_model_that_it_was_written_from(folder, name, encoding):
    for path in folder.iterdir():
        path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    model = load_model(name, base=folder, **INPUTS[name], **FREE)
    assert_same(model, original(), 5.1e-4)
    assert energy(model.system, model.positions) == pytest.approx(energy(original().system, model.positions), abs=0.01)
    assert [residue.id for residue in model.topology.residues()] == ["11", "12", "13", "14"]


@pytest.mark.parametrize("name", INPUTS)
def test_a_topology_takes_constraints_masses_and_restraints(folder, name):
    model = load_model(name, base=folder, **INPUTS[name], restraints="distance 12:CA 13:CA < 5 A")
    hydrogens = [atom.index for atom in model.topology.atoms() if atom.element.symbol == "H"]
    assert model.system.getNumConstraints() == len(hydrogens)
    assert {model.system.getParticleMass(atom)._value for atom in hydrogens} == {3}
    assert model.system.getForces()[-1].getName() == "DistanceRestraint"


@pytest.mark.parametrize(
    ("name", "spoil", "options", "message"),
    [
        (
            "x.top",
            lambda text: text[text.index("[ moleculetype") : text.index("[ bonds")],
            {},
            r"GROMACS.*lacks \[ defaults",
        ),
        ("x.top", lambda text: text.replace("forces.itp", "amber.ff/forcefield.itp"), {}, "forcefield.itp.*GMXLIB"),
        ("x.top", lambda text: text.replace(" NME ", " SOL "), {}, "1 waters"),
        ("x.top", lambda text: text + "[ intermolecular_interactions ]\n", {}, "misreads"),
        ("x.top", str, {"ph": 7}, "does not apply to a GROMACS"),
        ("x.psf", str, {}, "no parameters of its own.*--forcefield"),
        ("x.psf", str, {"forcefield": "x.gro"}, "no CHARMM topology"),
        ("x.psf", lambda text: text.replace(" T3 ", " ODD "), INPUTS["x.psf"], "do not cover.*ODD"),
        ("x.psf", lambda text: text[: text.index("!NPHI") - 9], INPUTS["x.psf"], "cut short"),
        ("x.gro", lambda text: text[:-100], {}, "cut short"),
        ("x.crd", lambda text: text[:-100], {}, "cut short"),
    ],
)
def test_what_a_file_lacks_is_named(folder, name, spoil, options, message):
    (folder / name).write_text(spoil((folder / name).read_text()))
    with pytest.raises(InputError, match=message):
        load_model(name, base=folder, **options)


def test_gromacs_restraints_are_not_lost_in_silence(folder):
    text = (folder / "x.top").read_text()
    (folder / "x.top").write_text(text.replace("[ system ]", "[ position_restraints ]\n1 1 10 10 10\n[ system ]"))
    assert said(load_model("x.top", base=folder), "Left out", "position_restraints")


@pytest.mark.parametrize("name", ["x.gro", "x.crd"])
def test_coordinates_alone_are_a_structure(folder, name):
    assert_same(load_model(name, base=folder), original(), 5.1e-4)


@pytest.mark.parametrize("chain", ["", "A "])
def test_pqr_with_free_spacing(load, chain):
    lines = [
        f"ATOM {serial} {a.name} {a.residue} {chain}{a.number} {a.xyz[0]:.3f}\t{a.xyz[1]:.3f} {a.xyz[2]:.3f} -0.4 1.8"
        for serial, a in enumerate(rows(SEQUENCE), start=1)
    ]
    assert_same(load(lines), load(rows(SEQUENCE)))


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "trr", "nc"])
def test_one_frame_of_a_trajectory(folder, suffix):
    frames = np.array([xyz(original()) + shift for shift in (0, 1, 2)])
    topology = mdtraj.Topology.from_openmm(original().topology)
    mdtraj.Trajectory(frames, topology).save(str(folder / f"saved.{suffix}"))
    (folder / f"saved.{suffix}").rename(folder / "frames")
    original().write_pdb(folder / "x.pdb")
    (folder / "x.xml").write_text(openmm.XmlSerializer.serialize(original().system))
    for name, frame, index in (("x.top", None, 0), ("x.pdb", 2, 1), ("x.xml", -1, 2)):
        model = load_model(name, base=folder, coordinates="frames", frame=frame)
        assert xyz(model) == pytest.approx(frames[index], abs=6e-4)
        assert said(model, f"frame {index + 1} of 3")
    with pytest.raises(InputError, match=r"--model.* does not apply"):
        load_model("x.top", base=folder, coordinates="frames", model=2)
    with pytest.raises(InputError, match="3 frames, so no frame 4"):
        load_model("x.top", base=folder, coordinates="frames", frame=4)
    with pytest.raises(InputError, match=r"is a \w+ trajectory.*--coordinates"):
        load_model("./frames", base=folder)


def test_a_system_takes_the_box_of_its_coordinates(tmp_path):
    model = Model.from_sequence("AA", solvent="vacuum")
    nonbonded = next(force for force in model.system.getForces() if isinstance(force, openmm.NonbondedForce))
    nonbonded.setNonbondedMethod(nonbonded.CutoffPeriodic)
    model.system.setDefaultPeriodicBoxVectors(*np.diag([3.0, 3.0, 3.0]))
    (tmp_path / "box.xml").write_text(openmm.XmlSerializer.serialize(model.system))
    for edge, expected in ((27, 2.7), (30, 3), (1, 3)):
        cell = "CRYST1" + f"{edge:9.3f}" * 3 + "  90.00  90.00  90.00 P 1           1"
        (tmp_path / "box.pdb").write_text(pdb(cell, rows("AA")))
        loaded = load_model("box.xml", base=tmp_path)
        for box in (loaded.system.getDefaultPeriodicBoxVectors(), loaded.topology.getPeriodicBoxVectors()):
            assert [vector[axis]._value for axis, vector in enumerate(box)] == pytest.approx([expected] * 3)
        assert said(loaded, "Took the box", "2.700", "3.000") == (edge == 27)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("ligand", b"@<TRIPOS>MOLECULE\nx\n", "mol2"),
        ("x.sdf", b"x\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\nM  END\n", "SDF"),
        ("x.xyz", b"1\nhelium\nHe 0.0 0.0 0.0\n", "XYZ"),
        ("x.tpr", b"\0\0\0\x0fVERSION\0\0\0", "GROMACS run input"),
    ],
)
def test_an_unsupported_format_is_named(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{kind} format, which is not supported"):
        Model.from_file(tmp_path / name)
