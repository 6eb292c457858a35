"""Amber files and System XML. The Amber files are LEaP's own, as openmmtools installs them."""

import gzip
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import netCDF4
import openmm
import pytest
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_model
from support.pdb_text import assert_same, cif, energy, rows, said, xyz

DATA = Path(find_spec("openmmtools").origin).parent / "data"


@pytest.fixture
def amber(tmp_path):
    shutil.copy(DATA / "alanine-dipeptide-gbsa" / "alanine-dipeptide.prmtop", tmp_path / "ala.prmtop")
    shutil.copy(DATA / "alanine-dipeptide-gbsa" / "alanine-dipeptide.crd", tmp_path / "ala.inpcrd")
    return tmp_path / "ala.prmtop"


@pytest.fixture
def saved(tmp_path):
    model = Model.from_sequence("AKA", solvent="obc1")
    (tmp_path / "system.xml").write_text(openmm.XmlSerializer.serialize(model.system), encoding="utf-16")
    model.write_pdb(tmp_path / "start.pdb")
    return model


@pytest.mark.filterwarnings("ignore:Non-optimal GB")
@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({}, {"implicitSolvent": app.GBn2}),
        ({"solvent": "obc2", "surface_term": False}, {"implicitSolvent": app.OBC2, "sasaMethod": None}),
        ({"solvent": "hct", "salt": 0.5}, {"implicitSolvent": app.HCT, "implicitSolventSaltConc": 0.5}),
        ({"solvent": "vacuum"}, {}),
    ],
)
def test_a_prmtop_gives_openmms_energy(amber, options, arguments):
    model = Model.from_file(amber, **options)
    stock = app.AmberPrmtopFile(str(amber)).createSystem(constraints=app.HBonds, **arguments)
    positions = app.AmberInpcrdFile(str(amber.with_suffix(".inpcrd"))).positions
    assert energy(model.system, model.positions) == pytest.approx(energy(stock, positions))
    assert model.system.getParticleMass(0) == 3 * unit.dalton
    assert said(model, "ala.inpcrd")


def test_radii_that_do_not_fit_the_solvent_are_reported(amber):
    assert said(Model.from_file(amber, solvent="gbn"), "radii", "bondi")
    assert not said(Model.from_file(amber, solvent="obc2"), "radii")


@pytest.mark.parametrize("solvent", ["gbn2", "gbn", "obc2", "obc1", "hct"])
def test_radii_of_zero_are_refused(amber, solvent):
    start, radii, rest = re.split(r"(?<=%FLAG RADII)(.*?)(?=%FLAG)", amber.read_text(), flags=re.DOTALL)
    amber.write_text(start + re.sub(r"\d\.\d{8}", "0.00000000", radii) + rest)
    with pytest.raises(InputError, match=r"GB radii .* 0 A for H1 of ACE 1"):
        Model.from_file(amber, solvent=solvent)


def test_coordinates_in_every_form(amber, tmp_path):
    model = Model.from_file(amber)
    text = amber.with_suffix(".inpcrd").read_text()
    (tmp_path / "saved.rst7").write_bytes((text.replace("\n", " \r\n") + "\r\n").encode("utf-16"))
    (tmp_path / "packed.parm7.gz").write_bytes(gzip.compress(amber.read_text().encode("utf-8-sig")))
    model.write_pdb(tmp_path / "start.pdb")
    with netCDF4.Dataset(tmp_path / "binary.rst7", "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.createDimension("atom", 22)
        file.createDimension("spatial", 3)
        file.createVariable("coordinates", "d", ("atom", "spatial"))[:] = 10 * xyz(model)
    for name in ("saved.rst7", "binary.rst7", "start.pdb"):
        assert_same(load_model("packed.parm7.gz", base=tmp_path, coordinates=name), model, 1e-4)


def test_each_molecule_of_a_prmtop_is_a_chain():
    folder = DATA / "cb7-b2"
    model = Model.from_file(folder / "complex-vacuum.prmtop", solvent="vacuum")
    assert model.topology.getNumChains() == 2


def test_mistakes_with_amber_files(amber):
    inpcrd = amber.with_suffix(".inpcrd")
    with pytest.raises(InputError, match=r"--ph.* does not apply to a prmtop"):
        Model.from_file(amber, ph=5)
    with pytest.raises(InputError, match="goes with its prmtop"):
        Model.from_file(inpcrd)
    with pytest.raises(InputError, match=r"has 22 atoms, but .* has 156"):
        Model.from_file(amber, coordinates=DATA / "cb7-b2" / "complex-vacuum.inpcrd")
    with pytest.raises(InputError, match="box of water"):
        Model.from_file(DATA / "alanine-dipeptide-explicit" / "alanine-dipeptide.prmtop")
    for path in (inpcrd, amber):
        whole = path.read_text()
        for share in (0.1, 0.5, 0.8, 0.93):
            path.write_text(whole[: int(share * len(whole))])
            with pytest.raises(InputError, match=path.name):
                Model.from_file(amber)
        path.write_text(whole)
    amber.write_text(whole[: whole.index("%FLAG SCREEN") + 243])
    with pytest.raises(InputError, match="cut short in its GB radii"):
        Model.from_file(amber, solvent="obc2")
    amber.write_text(whole)
    inpcrd.unlink()
    with pytest.raises(InputError, match=r"--coordinates ala.inpcrd"):
        Model.from_file(amber)


def test_a_system_is_taken_as_it_is(saved, tmp_path):
    (tmp_path / "start.cif").write_text(cif(rows("AKA")))
    for name in ("start.pdb", "start.cif"):
        model = load_model("system.xml", base=tmp_path, coordinates=name)
        assert_same(model, saved, 1e-4)
        assert openmm.XmlSerializer.serialize(model.system) == openmm.XmlSerializer.serialize(saved.system)


def test_mistakes_with_a_system(saved, tmp_path):
    path = tmp_path / "system.xml"
    Model.from_sequence("AA").write_pdb(tmp_path / "other.pdb")
    for options, message in [
        ({}, "--coordinates system.pdb"),
        ({"coordinates": "start.pdb", "solvent": "gbn2"}, "--solvent.* does not apply to a System"),
        ({"coordinates": "other.pdb"}, "has 45 atoms, but"),
    ]:
        with pytest.raises(InputError, match=message):
            load_model(path, base=tmp_path, **options)
    whole = path.read_text(encoding="utf-16")
    for text, message in [(whole[:-500], "cut short"), ("<ForceField/>", "--forcefield"), ("<System/>", "cannot read")]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            load_model(path, base=tmp_path, coordinates="start.pdb")
