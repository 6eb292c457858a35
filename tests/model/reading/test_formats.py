"""PDB and mmCIF files as programs and editors write them."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, limits
from openmm_ptopt.model.reading.sources import load_structure
from support.pdb_text import Row, assert_same, change, cif, heavy, pdb, residue_names, rows, said, shifted, xyz

SEQUENCE = "ASCK"
CRYST1 = "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1"


def each_line(edit):
    return lambda text: "".join(edit(line) + "\n" for line in text.splitlines()).encode()


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: ("# 2 Å\n" + text).encode("latin-1"),
    "crlf": each_line(lambda line: line + "\r"),
    "blanks": each_line(lambda line: line + " \t \n"),
    "from a web page": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "indented": each_line(lambda line: "  " + line),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("write", [pdb, cif])
@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_file_reads_like_the_clean_one(load, tmp_path, write, kind):
    (tmp_path / "saved.dat").write_bytes(SAVED[kind](write(rows(SEQUENCE))))
    assert_same(Model.from_file(tmp_path / "saved.dat"), load(rows(SEQUENCE)))


def test_the_element_column_and_the_box_do_not_matter(load):
    clean = load(rows(SEQUENCE), "END")
    assert_same(load(line[:54] for line in pdb(rows(SEQUENCE)).splitlines()), clean)
    assert_same(load(change(rows(SEQUENCE), element=lambda atom: atom.name[:2])), clean)  # HG and CA as metals
    boxed = load(CRYST1, rows(SEQUENCE))
    assert boxed.topology.getPeriodicBoxVectors() is None
    assert not boxed.system.usesPeriodicBoundaryConditions()


def test_models(load, tmp_path):
    first, second = rows(SEQUENCE), shifted(rows(SEQUENCE), (5, 0, 0))
    numbered = ("MODEL        1", first, "ENDMDL", "MODEL        2", second, "ENDMDL", "END")
    (tmp_path / "two.cif").write_text(cif(first, second))
    assert_same(load(*numbered), load(first))
    for model in (
        load(*numbered, model=2),
        load(first, "END", second, "END", model=2),
        load("MODEL 1", first, "MODEL 1", second, model=2),
        Model.from_file(tmp_path / "two.cif", model=2),
    ):
        assert_same(model, load(second))
        assert said(model, "model 2 of 2")
    with pytest.raises(InputError, match=r"no model 3 .* models 1 to 2.*--model"):
        load(*numbered, model=3)


@pytest.mark.parametrize("other", ["SER", "THR"])
def test_the_fuller_alternate_location_is_taken(load, tmp_path, other):
    atoms = heavy(rows(SEQUENCE))
    major = change(atoms, lambda atom: atom.number == 2, location="B", occupancy=0.7)
    minor = shifted([a for a in atoms if a.number == 2], (0, 0.3, 0), location="A", occupancy=0.3, residue=other)
    both = sorted([*minor, *major], key=lambda atom: atom.number)
    (tmp_path / "both.cif").write_text(cif(both))
    for model in (load(both), load(major, minor), Model.from_file(tmp_path / "both.cif")):
        assert_same(model, load(atoms))
        assert said(model, "location B for SER 2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda text: text[:-35], "line 57 .* cut short"),
        (lambda text: text.replace("  ", " "), "line 1 .* columns shifted"),
        (lambda text: text.replace("ATOM      9", "ATOM       9"), "line 9 "),
        (lambda text: text.replace("   0.000", "     nan", 1), "line 1 "),
        (lambda text: cif(rows(SEQUENCE))[:-20], "cut short"),
        (lambda text: cif(rows(SEQUENCE)).replace(" 0.000", " ?", 1), "atom 1 "),
        (lambda text: "", "is empty"),
        (lambda text: "HEADER only", "no molecule"),
        (lambda text: "<html><body>404</body></html>", "is a web page"),
    ],
)
def test_a_damaged_file_is_named_as_such(tmp_path, text, message):
    (tmp_path / "damaged.pdb").write_text(text(pdb(rows(SEQUENCE))))
    with pytest.raises(InputError, match=message):
        Model.from_file(tmp_path / "damaged.pdb")


@pytest.mark.parametrize("write", [lambda *models: pdb(*(part for atoms in models for part in (atoms, "END"))), cif])
def test_a_huge_model_is_refused_before_it_is_parsed_but_many_small_ones_are_not(tmp_path, monkeypatch, write):
    monkeypatch.setattr(limits, "MAX_ATOMS", 100)
    (tmp_path / "many").write_text(write(*[rows(SEQUENCE)] * 20))
    assert said(Model.from_file(tmp_path / "many"), "model 1 of 20")
    (tmp_path / "huge").write_text(write(rows(SEQUENCE) * 20).replace("0.000", "wrong"))
    with pytest.raises(InputError, match="limit in implicit solvent"):
        Model.from_file(tmp_path / "huge")


def test_a_reference_is_read_as_it_is(tmp_path):
    atoms = [atom for atom in heavy(rows("A[D-Pro]KGH")) if atom.number != 4 and atom.name != "CB"]
    atoms = change(atoms, residue=lambda atom: {2: "DPR", 3: "NLE", 5: "HSD"}.get(atom.number, atom.residue))
    second = shifted(atoms, (0, 20, 0), chain="B")
    (tmp_path / "odd.pdb").write_text(pdb(atoms, Row("CA", "CA", 9, (9, 9, 9)), second))
    topology, positions = load_structure(tmp_path / "odd.pdb")
    assert [residue.name for residue in topology.residues()] == ["ALA", "PRO", "NLE", "HIS"] * 2
    assert positions == pytest.approx(np.array([atom.xyz for atom in [*atoms, *second]]) / 10)


edits = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 3, 79, 400]),
    st.text(max_size=3) | st.text("ABCHNO0129-. \n#'", max_size=4),
)


@settings(max_examples=150)
@given(st.sampled_from([pdb, cif]), st.lists(edits, min_size=1, max_size=4))
def test_any_text_gives_a_molecule_or_a_clear_error(tmp_path_factory, write, changes):
    text = write(heavy(rows("[ACE]CP[NME]")))
    for where, removed, inserted in changes:
        at = int(where * len(text))
        text = text[:at] + inserted + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "edited.pdb"
    path.write_text(text, encoding="utf-8")
    try:
        model = Model.from_file(path, solvent="vacuum", gaps="cap")
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert np.isfinite(xyz(model)).all() and residue_names(model)
