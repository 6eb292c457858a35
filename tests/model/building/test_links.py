"""Bonds that a file declares, or only seems to have, and the ligands of metals."""

from functools import cache

import numpy as np
import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.molecule.geometry import direction, place
from support.pdb_text import (
    Row,
    change,
    charge,
    cif,
    find,
    hands,
    heavy,
    index_of,
    minimised,
    names_in,
    rows,
    rows_of,
    said,
    shifted,
    turned,
    xyz,
)
from support.topology_text import gromacs_files

LINK = "LINK         C   GLY A   6                 N   GLY A   1     1555   1555  2.30"
SSBOND = "SSBOND   1 CYS A    1    CYS A    4                          1555   1555  3.20"


def distance(model, one, other):
    return np.linalg.norm(xyz(model)[index_of(model, *one)] - xyz(model)[index_of(model, *other)])


def is_bonded(model, one, other):
    ends = {index_of(model, *one), index_of(model, *other)}
    return any({first.index, second.index} == ends for first, second in model.topology.bonds())


@cache
def nearly_closed():
    """A ring whose last peptide bond is 2.3 A long: its two atoms are moved apart."""
    atoms = heavy(rows("cyclo(GAGSAG)"))
    step = 0.48 * direction(find(atoms, 6, "C") - find(atoms, 1, "N"))
    atoms = change(atoms, lambda a: a.number == 6 and a.name in ("C", "O"), xyz=lambda a: tuple(a.xyz + step))
    return change(atoms, lambda a: (a.number, a.name) == (1, "N"), xyz=lambda a: tuple(a.xyz - step))


def test_a_ring_is_closed_if_the_file_or_the_user_says_so(load):
    atoms = nearly_closed()
    conect = f"CONECT{len(atoms) - 1:5d}{1:5d}"
    for model in (load(LINK, atoms), load(atoms, conect), load(atoms, gaps="join")):
        assert said(model, "Bonded GLY 6 to GLY 1 across 2.3 A") and said(model, "cyclic")
        assert distance(model, (6, "C"), (1, "N")) == pytest.approx(0.134, abs=0.003)
        assert hands(model) == [1] * 3 and not Stereochemistry(model.topology).cis(xyz(model)).any()


def test_ends_that_nearly_touch_get_a_warning(load, caplog):
    for model in (load(nearly_closed()), load(LINK.replace("1555  2", "2555  2"), nearly_closed())):
        assert not is_bonded(model, (6, "C"), (1, "N"))
    assert ["--gaps join" in record.message for record in caplog.records if record.levelname == "WARNING"] == [True] * 2


def test_a_declared_disulfide_is_made_unless_the_file_has_its_hydrogens(load, tmp_path):
    atoms = rows("CAGCA")
    columns = [
        "conn_type_id",
        *(f"ptnr{n}_{c}" for n in "12" for c in ("auth_asym_id", "auth_seq_id", "label_atom_id")),
    ]
    table = ["loop_", *(f"_struct_conn.{column}" for column in columns), "disulf A 1 SG A 4 SG", "#\n"]
    (tmp_path / "x.cif").write_text(cif(heavy(atoms)) + "\n".join(table))
    for model in (load(SSBOND, heavy(atoms)), Model.from_file(tmp_path / "x.cif"), load(atoms, disulfides="1-4")):
        assert distance(model, (1, "SG"), (4, "SG")) == pytest.approx(0.204, abs=0.005)
        assert said(model, "Disulfide", "CYS 1 with CYS 4") and hands(model) == [1] * 4
    reduced = load(SSBOND, atoms)
    assert "HG" in names_in(reduced, 0) and said(reduced, "Left open", "--disulfides A:1-A:4")


def test_a_stretched_peptide_bond_is_joined_on_request_and_only_its_surroundings_move(load):
    atoms = heavy(rows("AAAAAAAAAA"))
    step = 1.5 * direction(find(atoms, 4, "N") - find(atoms, 3, "C"))
    parts = ([a for a in atoms if a.number < 4], shifted([a for a in atoms if a.number >= 4], step))
    with pytest.raises(InputError, match="--gaps join"):
        load(*parts)
    model = load(*parts, gaps="join")
    assert model.topology.getNumChains() == 1 and distance(model, (3, "C"), (4, "N")) < 0.167
    assert 10 * xyz(model)[index_of(model, 10, "CA")] == pytest.approx(find(parts[1], 10, "CA"), abs=1e-3)
    with pytest.raises(InputError, match="residues are missing"):
        load([atom for atom in atoms if atom.number != 4], gaps="join")


def test_a_thioether_to_a_cap_is_refused(load):
    first, second = heavy(rows("GCG")), heavy(rows("ACE-G-NME"))
    carbon = place(*(find(first, 2, name) for name in ("CA", "CB", "SG")), 1.81, 102, 180)
    cap = next(atom for atom in second if atom.name == "CH3")
    moved = shifted(second, carbon - np.array(cap.xyz), chain="B")
    link = f"LINK         SG  CYS A   2                 CH3 ACE B{cap.number:4d}     1555   1555  1.81"
    with pytest.raises(InputError, match=r"(?=.*SG of CYS 2)(?=.*CH3 of ACE).*A:2=ALA"):
        load(link, first, moved)


def test_an_ester_is_refused_by_name(load):
    first, second = heavy(rows("GTG")), [atom for atom in heavy(rows("GG")) if atom.name != "OXT"]
    carbon = place(*(find(first, 2, name) for name in ("CA", "CB", "OG1")), 1.34, 117, 180)
    inverted = change(second, chain="B", xyz=lambda atom: tuple(carbon + np.subtract(find(second, 2, "C"), atom.xyz)))
    with pytest.raises(InputError, match=r"OG1 of THR 2 of chain A is bonded to C of GLY 2.*1\.34 A"):
        load(first, inverted)


def clashing(sequence):
    """Much as LEaP builds it, fully extended also before proline. CD is within a bond's length of the side chain."""
    model = Model.from_sequence(sequence, constraints="none")

    def after(number, name):
        return number > 1 or (number, name) == (1, "O")

    def side_chain(number, name):
        return number == 1 and name not in ("N", "H", "CA", "HA", "C", "O")

    model.positions._value = turned(model, [(1, "N"), (1, "CA"), (1, "C"), (2, "N")], -165, after)
    gamma = "SG" if sequence[5] == "C" else "CG"
    model.positions._value = turned(model, [(1, "N"), (1, "CA"), (1, "CB"), (1, gamma)], 180, side_chain)
    return model


@pytest.mark.parametrize("sequence", ["[ACE]CP[NME]", "[ACE]FP[NME]"])
def test_a_side_chain_that_runs_into_proline_is_moved_away(load, tmp_path, sequence):
    for name, text in zip(("forces.itp", "x.top", "x.gro"), gromacs_files(clashing(sequence), 0), strict=True):
        (tmp_path / name).write_text(text)
    for model in (load(rows_of(clashing(sequence))), Model.from_file(tmp_path / "x.top")):
        stereo, positions = Stereochemistry(model.topology), minimised(model)
        assert said(model, "Relaxed", "CD of PRO 2")
        assert stereo.handedness(positions).tolist() == [1, 1] and not stereo.cis(positions).any()


def test_a_topology_may_bond_a_disulfide_from_afar_but_nothing_else(tmp_path):
    bridged = Model.from_sequence("[ACE]CAGC[NME]", disulfides="1-4", constraints="none")
    extended = Model.from_sequence("[ACE]CAGC[NME]")
    bridged.positions._value = xyz(extended)[[atom.index for atom in extended.topology.atoms() if atom.name != "HG"]]

    def through_files():
        for name, text in zip(("forces.itp", "x.top", "x.gro"), gromacs_files(bridged, 0), strict=True):
            (tmp_path / name).write_text(text)
        return Model.from_file(tmp_path / "x.top")

    model = through_files()
    assert distance(model, (1, "SG"), (4, "SG")) == pytest.approx(0.204, abs=0.005)
    assert hands(model) == [1] * 3 and np.abs(Stereochemistry(model.topology).omega(xyz(model))).min() > 155
    bridged.positions._value[index_of(bridged, 3, "N") :] += 1
    with pytest.raises(InputError, match="do not fit the parameters"):
        through_files()


def test_neutral_ends_are_said_to_be_charged(load):
    atoms = [atom for atom in rows("LF") if (atom.number, atom.name) != (1, "H3")]
    acid = place(*(find(atoms, 2, name) for name in ("CA", "C", "OXT")), 0.96, 109, 180)
    model = load(atoms, Row("HXT", "PHE", 2, tuple(acid), "H"))
    assert said(model, "Charged the ends", "amine of LEU 1", "COOH of PHE 2") and not said(model, "misplaced")


@pytest.mark.parametrize(
    ("sequence", "anchors", "bond", "state", "hydrogens", "total"),
    [
        ("GCG", ("CA", "CB", "SG"), 2.3, "CYM", set(), 1),
        ("GHG", ("CG", "CD2", "NE2"), 2.05, "HID", {"HD1"}, 2),
        ("GHG", ("NE2", "CE1", "ND1"), 2.05, "HIE", {"HE2"}, 2),
    ],
)
def test_a_ligand_of_a_kept_metal_has_no_proton_there(load, sequence, anchors, bond, state, hydrogens, total):
    atoms = heavy(rows(sequence))
    zinc = Row("ZN", "ZN", 9, tuple(place(*(find(atoms, 2, name) for name in anchors), bond, 120, 180)), "ZN")
    model = load(atoms, zinc, keep="ZN", forcefield="ff14SB,amber14/tip3p.xml", ph=5)
    assert (names_in(model, 1) & {"HG", "HD1", "HE2"}, charge(model)) == (hydrogens, total)
    assert said(model, "ligand of ZN 9", state) and not said(model, "holds them together")
