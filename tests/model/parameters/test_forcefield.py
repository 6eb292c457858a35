import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_model
from openmm_ptopt.model.options import Preparation
from support.pdb_text import energy, said, xyz

PEPTIDE = "ACE-RDSF-NH2"


def masses(system):
    return np.array([system.getParticleMass(i).value_in_unit(unit.dalton) for i in range(system.getNumParticles())])


@pytest.mark.parametrize("solvent", ["gbn2", "gbn", "obc2", "obc1", "hct", "vacuum"])
def test_the_system_is_openmms_own(solvent):
    model = Model.from_sequence("ACE-KDSF-NH2", solvent=solvent)  # for arginine and sulfur, see test_solvent.py
    files = ["amber/protein.ff14SBonlysc.xml"] + ([] if solvent == "vacuum" else [f"implicit/{solvent}.xml"])
    stock = app.ForceField(*files).createSystem(model.topology, constraints=app.HBonds)
    assert energy(model.system, model.positions) == pytest.approx(energy(stock, model.positions))
    assert not any(isinstance(force, openmm.CMMotionRemover) for force in model.system.getForces())


@pytest.mark.parametrize("name", ["implicit/obc2", str(Path(app.__file__).with_name("data") / "implicit/obc2.xml")])
def test_a_solvent_among_the_force_fields_files_is_added_once(name):
    model, expected = (Model.from_sequence("AA", forcefield=["ff14SB", each]) for each in (name, "implicit/obc2.xml"))
    assert energy(model.system, model.positions) == pytest.approx(energy(expected.system, model.positions))


def test_salt_and_the_surface_term():
    model = Model.from_sequence("KAK", salt="100 mM", surface_term=False)
    kappa = 0.73 / 0.9613  # the Debye length in water at 25 degrees C and 0.1 M is 0.9613 nm
    forcefield = app.ForceField("amber/protein.ff14SBonlysc.xml", "implicit/gbn2.xml")
    stock = forcefield.createSystem(model.topology, constraints=app.HBonds, implicitSolventKappa=kappa, sasaMethod=None)
    assert energy(model.system, model.positions) == pytest.approx(energy(stock, model.positions), abs=0.005)
    unsalted = Model.from_sequence("KAK", surface_term=False)
    assert energy(unsalted.system, model.positions) > energy(model.system, model.positions) + 0.5


def test_the_slope_divides_the_electrostatic_energy():
    models = [Model.from_sequence(PEPTIDE, solvent="distance", dielectric_slope=slope) for slope in (None, 2, 4)]
    one, two, four = (energy(model.system, model.positions) for model in models)
    assert one - two == pytest.approx(2 * (two - four))
    assert abs(one - two) > 10


def test_constraints_and_masses():
    default, free = Model.from_sequence(PEPTIDE), Model.from_sequence(PEPTIDE, constraints="none")
    hydrogens = [atom.index for atom in default.topology.atoms() if atom.element.symbol == "H"]
    assert (default.system.getNumConstraints(), free.system.getNumConstraints()) == (len(hydrogens), 0)
    assert masses(default.system)[hydrogens] == pytest.approx(3)
    assert masses(free.system)[hydrogens] == pytest.approx(1.008)
    assert masses(default.system).sum() == pytest.approx(masses(free.system).sum())
    rigid = Model.from_sequence(PEPTIDE, constraints=app.AllBonds, hydrogen_mass=2 * unit.amu)
    assert rigid.system.getNumConstraints() == rigid.topology.getNumBonds()
    assert masses(rigid.system)[hydrogens] == pytest.approx(2)


@pytest.mark.parametrize("name", ["ff94", "FF96", "ff19SB", "amber99sbildn", "amber19-all.xml", "amber/ff99SB.xml"])
def test_other_force_fields(name):
    model, default = Model.from_sequence(PEPTIDE, forcefield=name), Model.from_sequence(PEPTIDE)
    assert 0.01 < abs(energy(model.system, model.positions) - energy(default.system, model.positions)) < 300


def test_a_force_field_with_its_own_solvent_gets_no_second_one():
    files = ["amber99sb.xml", "amber99_obc.xml"]
    forces = [type(force).__name__ for force in Model.from_sequence("AGA", forcefield=files).system.getForces()]
    assert [name for name in forces if "GB" in name] == ["GBSAOBCForce"]
    with pytest.raises(InputError, match="own solvent model"):
        Model.from_sequence("AGA", forcefield=files, salt=0.1)


def test_a_force_field_file_is_relative_to_the_base(tmp_path):
    shutil.copy(Path(app.__file__).parent / "data" / "amber96.xml", tmp_path / "mine.xml")
    assert said(load_model("AGA", base=tmp_path, forcefield="mine.xml"), "mine.xml")
    (tmp_path / "mine.xml").write_text("<ForceField><AtomTypes>")
    with pytest.raises(InputError, match="Cannot load the force field"):
        load_model("AGA", base=tmp_path, forcefield="mine.xml")


@pytest.mark.parametrize("forcefield", ["ff19SB", "fb15", "ff14SBonlysc"])
def test_a_d_peptide_is_the_mirror_image_of_its_l_form(forcefield):
    left = Model.from_sequence("[ACE]TPIF[NME]", forcefield=forcefield)
    right = Model.from_sequence("[ACE][dT][dP][dI][dF][NME]", forcefield=forcefield)
    positions = xyz(left) + np.random.default_rng(1).normal(0, 0.01, xyz(left).shape)
    assert energy(right.system, -positions) == pytest.approx(energy(left.system, positions), abs=0.01)
    assert said(right, "Reflected") == (forcefield != "ff14SBonlysc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solvnet": "obc2"}, "Did you mean 'solvent'"),
        ({"solvent": "gbn3"}, "Did you mean 'gbn"),
        ({"forcefield": "ff19BS"}, "Did you mean amber.*ff19sb"),
        ({"forcefield": "tip3p"}, "no parameters for ALA 1"),
        ({"forcefield": "phosaa14SB"}, "lacks a definition"),
        ({"forcefield": 1.5}, "a name or a list"),
        ({"forcefield": "implicit/obc2.xml", "solvent": "hct"}, "two solvent models"),
        ({"constraints": None}, "constraints='none'"),
        ({"salt": 150}, "150 mM"),
        ({"salt": "0.1 M", "solvent": "vacuum"}, "--salt.* does not apply"),
        ({"dielectric_slope": 4}, "--dielectric-slope.* does not apply"),
        ({"surface_term": "no"}, "true or false"),
        ({"hydrogen_mass": 12}, "from 1 to 4.1"),
        ({"ph": float("nan")}, "from 0 to 14"),
        ({"chains": "A"}, "--chains.* does not apply to a sequence"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(InputError, match=message):
        Model.from_sequence("AGA", **options)


def test_options_are_described_and_load_nothing_heavy():
    assert all(field.metadata["help"] for field in fields(Preparation))
    assert Preparation(**dict.fromkeys(field.name for field in fields(Preparation))) == Preparation()
    code = "import sys; from openmm_ptopt.model.options import Preparation; sys.exit('openmm' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
