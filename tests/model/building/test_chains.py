"""Which residues are simulated, and how they are joined."""

import numpy as np
import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, limits
from openmm_ptopt.model.molecule.geometry import place
from support.pdb_text import (
    Row,
    assert_same,
    change,
    charge,
    energy,
    find,
    hands,
    heavy,
    names_in,
    residue_names,
    rows,
    said,
    shifted,
    xyz,
)

WATER = [Row("O", "HOH", 101 + index, (30, 4 * index, 0), "O") for index in range(3)]
BENZENE = [
    Row(f"C{i}", "BNZ", 200, (40 + 1.4 * np.cos(i * np.pi / 3), 1.4 * np.sin(i * np.pi / 3), 0)) for i in range(6)
]


def bridged_pair():
    """Two chains whose sulfurs are 2.04 A apart: the second is the first, inverted through a point."""
    atoms = heavy(rows("GCG"))
    centre = place(find(atoms, 2, "CA"), find(atoms, 2, "CB"), find(atoms, 2, "SG"), 1.02, 104, 180)
    return atoms, change(atoms, chain="B", xyz=lambda atom: tuple(2 * centre - atom.xyz))


def test_waters_ions_and_additives_are_dropped_and_listed(load):
    others = [Row("CA", "CA", 110, (35, 0, 0)), Row("S", "SO4", 111, (45, 0, 0)), Row("C1", "GOL", 112, (50, 0, 0))]
    model = load(rows("AGA"), "TER", WATER, others)
    assert_same(model, load(rows("AGA")))
    assert said(model, "3 HOH") and said(model, "1 CA and 1 SO4") and said(model, "1 GOL")


def test_a_ligand_is_refused_until_it_is_dropped(load):
    with pytest.raises(InputError, match=r"BNZ 200.*--drop BNZ.*--keep"):
        load(rows("AGA"), BENZENE)
    for selector in ("bnz", "200", "A:200"):
        assert said(load(rows("AGA"), BENZENE, drop=selector), "Dropped BNZ 200")
    with pytest.raises(InputError, match=r"no parameters for BNZ 200.*hydrogens too"):
        load(rows("AGA"), BENZENE, keep="BNZ")
    with pytest.raises(InputError, match=r"GLY 9 is bonded to no other residue.*--drop A:9"):
        load(rows("AGA"), shifted([a for a in rows("AG") if a.number == 2], (0, 20, 0), number=9))


def test_kept_residues_take_their_parameters_from_the_force_field(load):
    atoms = rows("GPG")
    carbon, hydrogen = find(atoms, 2, "CG"), find(atoms, 2, "HG2")
    oxygen = carbon + 1.3 * (hydrogen - carbon)
    atoms = change(atoms, lambda atom: atom.name == "HG2", name="OD1", element="O", xyz=tuple(oxygen))
    atoms.append(Row("HD1", "PRO", 2, tuple(place(find(atoms, 2, "CB"), carbon, oxygen, 0.96, 109, 180)), "H"))
    atoms = change(atoms, lambda atom: atom.number == 2, residue="HYP")
    ion = Row("NA", "NA", 9, tuple(find(atoms, 3, "OXT") + np.array([2.2, 0, 0])), "NA")
    model = load(atoms, ion, keep="HYP,NA", forcefield=["ff14SB", "amber14/tip3p.xml"], solvent="obc2")
    assert (residue_names(model), charge(model)) == ("GLY HYP GLY NA", 1)


def test_a_non_standard_residue_is_substituted_only_on_request(load):
    atoms = change(rows("A[D-Lys]A"), lambda atom: atom.number == 2, residue="NLE")
    atoms = [atom for atom in heavy(atoms) if atom.name != "NZ"]
    with pytest.raises(InputError, match=r"NLE 2.*--substitute NLE=LEU"):
        load(atoms)
    for request, name in {"NLE": "LEU", "NLE=LEU": "LEU", "A:2=met": "MET"}.items():
        model = load(atoms, substitute=request)
        assert (residue_names(model), hands(model)) == (f"ALA {name} ALA", [1, -1, 1])
        assert said(model, f"Replaced NLE 2 with {name}")


def test_a_substitute_that_names_its_hand_gets_it(load):
    assert hands(load(rows("A[D-Ser]A"), substitute="2=L-SER")) == [1, 1, 1]


def test_selenomethionine_keeps_its_conformation(load):
    atoms = change(heavy(rows("AMA")), lambda atom: atom.name == "SD", name="SE", element="SE")
    model = load(change(atoms, lambda atom: atom.number == 2, residue="MSE"), substitute="MSE")
    assert_same(model, load(heavy(rows("AMA"))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": "HEM"}, "no such residue"),
        ({"keep": "B:1"}, "no such residue"),
        ({"substitute": "2=XYZ"}, "Name the amino acid"),
        ({"drop": "ALA,GLY"}, "No residue is left"),
        ({"drop": "1", "keep": "1"}, "both"),
        ({"chains": "B"}, "no chain 'B'.*: A"),
        ({"model": 2}, "only model 1"),
        ({"coordinates": "x.rst7"}, "does not apply"),
    ],
)
def test_an_option_that_does_not_fit_the_file_is_refused(load, options, message):
    with pytest.raises(InputError, match=message):
        load(rows("AGA"), **options)


@pytest.mark.parametrize("mark", ["REMARK", "TER"])
def test_a_gap_is_refused_capped_or_split(load, mark):
    atoms = heavy(rows("AAGAA"))
    parts = ([a for a in atoms if a.number < 3], mark, [a for a in atoms if a.number > 3])
    with pytest.raises(InputError, match=r"gap between ALA 2 and ALA 4.*--gaps cap.*--gaps split"):
        load(*parts)
    capped, split = load(*parts, gaps="cap"), load(*parts, gaps="split")
    assert (residue_names(capped), capped.topology.getNumChains()) == ("ALA ALA NME ACE ALA ALA", 2)
    assert "OXT" in names_in(split, 1) and "H3" in names_in(split, 2)
    assert said(capped, "Split", "caps") and said(split, "Split", "charged")
    caps = [
        [a.index for a in capped.topology.atoms() if a.residue.name == name and a.name[0] != "H"]
        for name in ("NME", "ACE")
    ]
    assert np.linalg.norm(xyz(capped)[caps[0], None] - xyz(capped)[caps[1]], axis=-1).min() > 0.25


def test_caps_need_room(load):
    atoms = heavy(rows("AAAAAA"))
    parts = ([a for a in atoms if a.number < 3], shifted([a for a in atoms if a.number >= 3], (1, 0, 0)))
    with pytest.raises(InputError, match=r"no room for caps.*--drop A:3"):
        load(*parts, gaps="cap")
    assert residue_names(load(*parts, gaps="cap", drop="A:3")) == "ALA ALA NME ACE ALA ALA ALA"


def test_bonds_follow_coordinates_not_numbers_or_marks(load):
    atoms = rows("AGA[NH2]")
    numbers = {1: (-2, ""), 2: (52, ""), 3: (52, "A"), 4: (90, "")}
    odd = change(atoms, number=lambda atom: numbers[atom.number][0], insertion=lambda atom: numbers[atom.number][1])
    model = load(odd[:-3], "TER", odd[-3:])
    assert_same(model, load(atoms))
    assert [residue.id + residue.insertionCode for residue in model.topology.residues()] == ["-2", "52", "52A", "90"]


def test_several_chains_and_a_choice_among_them(load):
    first, second = heavy(rows("AGA")), shifted(heavy(rows("KK")), (0, 20, 0), chain="B")
    assert [chain.id for chain in load(first, second).topology.chains()] == ["A", "B"]
    assert residue_names(load(first, second, BENZENE, chains="B")) == "LYS LYS"
    unnamed = [change([atom for atom in part if atom.name != "OXT"], chain="") for part in (first, second)]
    assert_same(load(unnamed[0], "TER", unnamed[1]), load(first, second), 0.001)


def test_disulfides(load):
    first, second = bridged_pair()
    model = load(first, second)
    assert sum(a.name == b.name == "SG" for a, b in model.topology.bonds()) == 1
    assert "HG" not in names_in(model, 1) and said(model, "Disulfide", "CYS 2 of chain A with CYS 2 of chain B")
    assert not said(model, "holds them together")
    alone = load(first, second, chains="A")
    assert "HG" in names_in(alone, 1) and said(alone, "Cut bonds", "SG of CYS 2 of chain A")
    named = change(first, lambda atom: atom.number == 2, residue="CYX")
    assert_same(load(named, second), model)
    with pytest.raises(InputError, match=r"CYS 2 is named CYX.*--substitute A:2=CYS"):
        load(named)
    assert "HG" in names_in(load(named, substitute="A:2=CYS"), 1)


def test_another_cross_link_is_not_lost_in_silence(load):
    lysine, acid = heavy(rows("GKG")), heavy(rows("GDG"))
    acid = shifted(acid, find(lysine, 2, "NZ") - find(acid, 2, "OD2"), chain="B")
    with pytest.raises(InputError, match="is bonded to"):
        load(lysine, [atom for atom in acid if atom.name != "OD2"])


def test_a_cyclic_peptide_has_no_ends(load):
    radius = 1.45 / (2 * np.sin(np.pi / 24))
    ring = [(radius * np.cos(k * np.pi / 12), radius * np.sin(k * np.pi / 12), 0.3 * (-1) ** k) for k in range(24)]
    model = load(Row(("N", "CA", "C")[k % 3], "GLY", k // 3 + 1, ring[k]) for k in range(24))
    assert model.topology.getNumAtoms() == model.topology.getNumBonds() == 8 * 7
    assert said(model, "cyclic")


def test_residues_that_only_the_header_has_are_reported(load):
    assert said(load("SEQRES   1 A    4  MET ALA GLY ALA", rows("AGA")), "4 residues", "3 of them")


def test_the_limit_on_atoms(load, monkeypatch):
    atoms = heavy(rows("AAAA"))
    for limit in (10, 30):  # passed before and after the hydrogens are added
        monkeypatch.setattr(limits, "MAX_ATOMS", limit)
        with pytest.raises(InputError, match=rf"limit in implicit solvent is {limit}.*--chains"):
            load(atoms)


def test_the_written_file_gives_the_same_molecule(load, tmp_path):
    states = shifted(rows("[ACE][HID][HIP][ASH][GLH][LYN][CYM]C[D-Thr]H[NH2]"), (0, 30, 0), chain="C", insertion="B")
    states = change(states, lambda atom: atom.number == 6, residue="CYM")
    broken = shifted([atom for atom in rows("AAGAA") if atom.number != 3], (0, -30, 0), chain="D")
    model = load(*bridged_pair(), states, broken, gaps="cap")
    model.write_pdb(tmp_path / "out.pdb")
    again = Model.from_file(tmp_path / "out.pdb")
    assert_same(again, model, 1e-4)
    assert energy(again.system, model.positions) == pytest.approx(energy(model.system, model.positions))
    labels = [[(r.chain.id, r.id, r.insertionCode) for r in each.topology.residues()] for each in (model, again)]
    assert labels[0] == labels[1]
