"""Residues beyond the twenty, built from the force field's templates."""

import re

import numpy as np
import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model
from openmm_ptopt.model.building.growing import grow_residues
from openmm_ptopt.model.molecule.geometry import cross
from openmm_ptopt.model.molecule.residues import Molecule, Residue
from openmm_ptopt.model.molecule.templates import Template
from openmm_ptopt.model.parameters.consistency import stiff_pairs
from support.pdb_text import (
    assert_same,
    atom_names,
    change,
    charge,
    find,
    hands,
    heavy,
    residue_names,
    rows,
    said,
    uridine,
    xyz,
)

MODIFIED = "A[HYP][SEP][TPO][PTR][D-TPO][D-HYP]"
HANDS = [1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1]


def bond_strain(model):
    return max(abs(np.linalg.norm(xyz(model)[a] - xyz(model)[b]) - ideal) for a, b, ideal in stiff_pairs(model.system))


def test_they_need_no_option_in_a_sequence():
    model = Model.from_sequence(MODIFIED)
    assert (residue_names(model), charge(model), hands(model)) == ("ALA HYP SEP TPO PTR TPO HYP", -8, HANDS)
    assert said(model, "ff14SBonlysc", "phosaa14SB") and bond_strain(model) < 0.006


def test_hydroxyproline_has_its_hydroxyl_trans_to_its_carbonyl():
    for number in (2, 7):
        n, ca, c, cb, cg, oxygen = (find(rows(MODIFIED), number, name) for name in ("N", "CA", "C", "CB", "CG", "OD1"))
        normal = cross(n - ca, cb - ca)
        assert (normal @ (c - ca)) * (normal @ (oxygen - cg)) < 0


def test_a_file_may_have_their_hydrogens_or_lack_them_and_more(load):
    atoms = rows(MODIFIED)
    whole = load(atoms)
    assert xyz(whole) == pytest.approx(np.array([atom.xyz for atom in atoms]) / 10)
    renamed = change(heavy(atoms), name=lambda atom: {"O1P": "OP1", "O2P": "OP2"}.get(atom.name, atom.name))
    assert_same(load(renamed), whole, 0.2)
    bare = load(atom for atom in atoms if atom.name in ("N", "CA", "C", "CB"))
    assert (atom_names(bare), hands(bare)) == (atom_names(whole), HANDS) and bond_strain(bare) < 0.006


def test_a_proton_that_the_template_lacks_is_reported(load):
    atoms = rows("A[S1P]A")
    model = load(change(atoms, lambda atom: atom.number == 2, residue="SEP"))
    assert charge(model) == -2 and said(model, "Removed hydrogens", "1 from SEP 2")


def test_atoms_that_are_not_the_templates_are_refused(load):
    with pytest.raises(InputError, match="has SEP, but with other heavy atoms"):
        load(change(heavy(rows("AFA")), lambda atom: atom.number == 2, residue="SEP"))


@pytest.mark.parametrize(
    ("sequence", "message"),
    [
        ("A[AIB]A", "--forcefield charmm36"),
        ("A[NLE]A", "--forcefield ff15ipq"),
        ("A[XYZ]A", r"Unknown residue \[XYZ\].*Check the name"),
        ("[SEP]AA", "SEP 1.*cap the end"),
        ("A[H2E]A", "no term for the angles NE2-P-O1P"),
    ],
)
def test_what_the_force_field_lacks_is_named(sequence, message):
    with pytest.raises(InputError, match=message):
        Model.from_sequence(sequence)


@pytest.mark.slow
def test_charmm_has_caps_as_patches_and_more_residues():
    model = Model.from_sequence("ACE-A-NME:ACE-[AIB][NLE][HYP]-NH2", forcefield="charmm36")
    assert [len(list(chain.atoms())) for chain in model.topology.chains()] == [22, 56]
    assert (charge(model), hands(model)) == (0, [1, 1, 1, 1]) and bond_strain(model) < 0.006


def test_rna_is_named_and_prepared_with_its_force_field(load):
    with pytest.raises(InputError, match=r"has RNA: U 1.*--forcefield amber14-all"):
        load(uridine())
    model = load(uridine(), forcefield="amber14-all")
    assert (model.topology.getNumAtoms(), charge(model)) == (29, 0) and bond_strain(model) < 0.006


def test_a_centre_whose_hand_nothing_tells_is_not_guessed():
    bonds = re.findall(r"(\w+)-(\w+)", "N-CA CA-C C-O CA-CB CB-CG CB-F CB-HB CG-H1 CG-H2 CG-H3")
    template = Template("FAB", {name: name[0] for bond in bonds for name in bond}, bonds, frozenset(("N", "C")))
    residue = Residue("FAB", "A", "1", template=template)
    for name in ("N", "CA", "C"):
        residue.add(name, find(rows("AA"), 1, name) / 10)
    with pytest.raises(InputError, match="FAB 1 is chiral at CB"):
        grow_residues(Molecule([[residue]]))
