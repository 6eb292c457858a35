"""Missing and misnamed atoms, protonation and stereochemistry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.molecule.geometry import length, place
from support.pdb_text import (
    Row,
    assert_same,
    atom_names,
    change,
    charge,
    find,
    hands,
    heavy,
    names_in,
    pdb,
    residue_names,
    rows,
    said,
    shifted,
    xyz,
)

ALL = "ACDEFGHIKLMNPQRSTVWY"
MIXED = "[ACE]I[D-Thr]W[D-Pro]KF[D-Ile]HR"


def test_a_complete_file_is_not_changed(load):
    model = load(rows(ALL))
    assert xyz(model) == pytest.approx(np.array([atom.xyz for atom in rows(ALL)]) / 10)
    assert not any(said(model, word) for word in ("Added", "Removed", "Built", "Renamed"))


def test_missing_hydrogens_are_added(load):
    model = load(heavy(rows(ALL)))
    assert_same(model, load(rows(ALL)), 0.001)
    assert said(model, f"Added {len(rows(ALL)) - len(heavy(rows(ALL)))} hydrogens")


@pytest.mark.parametrize("style", ["pymol", "old", "all the same", "at the end"])
def test_hydrogens_are_known_by_place_not_by_name(load, style):
    atoms = rows(ALL)
    rename = {
        "pymol": lambda atom: f"H{atoms.index(atom) % 100:02d}",
        "old": lambda a: {"H": "HN"}.get(a.name, a.name[-1] + a.name[:-1] if a.name[-1].isdigit() else a.name),
        "all the same": "H",
        "at the end": lambda atom: atom.name,
    }[style]
    renamed = change(atoms, lambda atom: atom.element == "H", name=rename)
    model = load(sorted(renamed, key=lambda atom: atom.element == "H") if style == "at the end" else renamed)
    assert_same(model, load(atoms))
    assert said(model, "Renamed") == (style != "at the end")


def test_a_hydrogen_on_the_wrong_side_of_a_centre_is_replaced(load):
    atoms = rows("GAG")
    inverted = tuple(2 * find(atoms, 2, "CA") - find(atoms, 2, "HA"))
    model = load(change(atoms, lambda atom: atom.name == "HA", xyz=inverted))
    assert_same(model, load(atoms), 0.001)
    assert said(model, "misplaced", "ALA 2")


@pytest.mark.slow
@settings(max_examples=20)
@given(st.sets(st.integers(0, len(heavy(rows(MIXED))) - 1), max_size=40))
def test_any_missing_atoms_are_rebuilt_with_the_right_hand(tmp_path_factory, lost):
    atoms = change(heavy(rows(MIXED)), residue=lambda a: {2: "DTH", 4: "DPR", 7: "DIL"}.get(a.number, a.residue))
    path = tmp_path_factory.mktemp("lost") / "input.pdb"
    path.write_text(pdb(a for index, a in enumerate(atoms) if index not in lost or a.name in ("N", "CA", "C")))
    model = Model.from_file(path, solvent="vacuum")
    assert sorted(name for name in atom_names(model) if name[1][0] != "H") == sorted(
        (atom.residue, atom.name) for atom in heavy(rows(MIXED))
    )
    assert hands(model) == [1, 1, -1, -1, 1, -1, 1, 1, -1, -1, 1, 1]
    assert not Stereochemistry(model.topology).cis(xyz(model)).any()
    bonds = np.array([(a.index, b.index) for a, b in model.topology.bonds()])
    assert length(xyz(model)[bonds[:, 0]] - xyz(model)[bonds[:, 1]]).max() < 0.156


def test_atoms_present_fix_the_place_of_those_missing(load):
    lost = {(1, "CG1"), (2, "CD1"), (2, "O"), (3, "NH1"), (3, "OXT")}
    model = load(atom for atom in heavy(rows("VFR")) if (atom.number, atom.name) not in lost)
    assert_same(model, load(rows("VFR")), 0.002)
    assert said(model, "Built CG1 of VAL 1; O and CD1 of PHE 2; OXT and NH1 of ARG 3")


@pytest.mark.parametrize(
    ("sequence", "name", "present", "total"),
    [
        ("GHG", "HID", {"HD1"}, 0),
        ("GHG", "HSD", {"HD1"}, 0),
        ("G[HID]G", "HSE", {"HE2"}, 0),
        ("GHG", "HIP", {"HD1", "HE2"}, 1),
        ("GHG", "HISH", {"HD1", "HE2"}, 1),
        ("GEG", "GLH", {"HE2"}, 0),
        ("GDG", "ASPP", set(), 0),
        ("GKG", "LYN", {"HE2"}, 0),
        ("GCG", "CYM", set(), -1),
    ],
)
def test_a_named_state_is_kept(load, sequence, name, present, total):
    atoms = change(rows(sequence), lambda atom: atom.number == 2, residue=name)
    for model in (load(atoms), load(heavy(atoms), ph=7)):
        assert (names_in(model, 1) & {"HD1", "HE2"}, charge(model)) == (present, total)


def test_hydrogens_keep_a_state_unless_a_ph_is_given(load):
    atoms = rows("G[HIP][ASH][LYN]G")
    assert charge(load(atoms)) == 1
    model = load(atoms, ph=7.4)
    assert charge(model) == 0
    assert said(model, "At pH 7.4", "HIS 2 is HIE", "LYS 4 is LYS")
    assert charge(load(atoms, ph=7.4, substitute="2=HIP,3=ASH")) == 2


def test_an_acid_may_carry_its_proton_on_either_oxygen(load):
    atoms = rows("G[ASH]G")
    assert_same(load(change(atoms, name=lambda a: {"OD1": "OD2", "OD2": "OD1"}.get(a.name, a.name))), load(atoms))


def test_histidine_turns_its_hydrogen_to_an_acceptor(load):
    atoms, other = rows("G[HID]G"), heavy(rows("GG"))
    nitrogen = find(atoms, 2, "ND1")
    acceptor = nitrogen + 2.9 * (find(atoms, 2, "HD1") - nitrogen)
    partner = shifted(other, acceptor - find(other, 2, "OXT"), chain="B")
    assert "HE2" in names_in(load(heavy(atoms)), 1)
    assert "HD1" in names_in(load(heavy(atoms), partner), 1)


def test_names_from_charmm_and_amber(load):
    plain = rows("[ACE]AI[NME]")
    patch = {(0, "CH3"): "CAY", (0, "C"): "CY", (0, "O"): "OY", (3, "N"): "NT", (3, "C"): "CAT", (2, "CD1"): "CD"}
    charmm = change(heavy(plain), name=lambda atom: patch.get((atom.number, atom.name), atom.name))
    charmm = change(
        change(charmm, lambda a: a.number == 0, number=1, residue="ALA"),
        lambda a: a.number == 3,
        number=2,
        residue="ILE",
    )
    assert_same(load(charmm), load(plain), 0.001)
    assert_same(load(change(plain, lambda a: (a.number, a.name) == (3, "C"), name="CH3")), load(plain))
    assert residue_names(load(change(rows("AA[NH2]"), lambda atom: atom.number == 3, residue="NHE"))) == "ALA ALA NH2"
    ends = change(
        rows("AG"), name=lambda a: {"O": "OC1", "OXT": "OC2"}.get(a.name, a.name) if a.number == 2 else a.name
    )
    assert_same(load(change(ends, residue=lambda atom: {1: "NALA", 2: "CGLY"}[atom.number])), load(rows("AG")))


def test_d_residues_stay_d_under_either_name(load):
    atoms = rows("A[D-Ser]A")
    named = change(heavy(atoms), lambda atom: atom.number == 2, residue="DSN")
    no_side_chain = [atom for atom in atoms if atom.name not in ("CB", "OG") or atom.number != 2]
    for model in (load(heavy(atoms)), load(named), load(no_side_chain)):
        assert hands(model) == [1, -1, 1]
        assert said(model, "D-residues", "SER 2")


def test_a_d_name_on_l_coordinates_is_refused(load):
    atoms = change(rows("ASA"), lambda atom: atom.number == 2, residue="DSN")
    with pytest.raises(InputError, match=r"SER 2 is named as a D-residue.*--substitute A:2=D-SER"):
        load(atoms)
    assert hands(load(atoms, substitute="A:2=D-SER")) == [1, -1, 1]


def test_an_inverted_side_chain_and_a_cis_bond_are_reported(load):
    atoms = heavy(rows("GT[NME]"))
    cis = place(find(atoms, 2, "CA"), find(atoms, 2, "C"), find(atoms, 3, "N"), 1.46, 125, 0)
    atoms = change(atoms, lambda atom: (atom.number, atom.name) == (3, "C"), xyz=tuple(cis))
    mirror_image = change(atoms, xyz=lambda atom: (*atom.xyz[:2], -atom.xyz[2]))
    model = load(a for a in mirror_image if a.name not in ("OG1", "CG2"))
    assert (hands(model), said(model, "Cis", "THR 2 - NME 3"), said(model, "inverted")) == ([-1, -1], True, False)
    allo = place(find(atoms, 2, "OG1"), find(atoms, 2, "CA"), find(atoms, 2, "CB"), 1.53, 111, 120)
    model = load(change(atoms, lambda atom: atom.name == "CG2", xyz=tuple(allo)))
    assert (hands(model), said(model, "inverted", "CB of THR 2")) == ([1, -1], True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda atoms: [a for a in atoms if (a.number, a.name) != (3, "CA")], r"ALA 3 lacks CA.*--drop A:3"),
        (lambda atoms: [*atoms, Row("P", "ALA", 3, (20, 9, 9), "P")], r"ALA 3 has atoms.*P\. .*--substitute A:3=ALA"),
        (lambda atoms: [*atoms, *atoms[-6:]], "more than once"),
        (lambda atoms: [*atoms, *change(atoms, chain="B")], "on top of"),
        (lambda atoms: change(atoms, xyz=lambda atom: tuple(np.array(atom.xyz) / 10)), "in angstroms"),
    ],
)
def test_what_cannot_be_repaired_is_named(load, spoil, message):
    with pytest.raises(InputError, match=message):
        load(spoil(heavy(rows("AAA"))))
