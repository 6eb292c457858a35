import math
from functools import cache

import numpy as np
import openmm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openmm_ptopt.cli.flags import given as given_flags
from openmm_ptopt.cli.jobfile import read_request
from openmm_ptopt.cli.prepare import prepare
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry, load_model
from openmm_ptopt.model.molecule.graph import molecules_of
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.model.parameters.confinement import equivalent_volume
from openmm_ptopt.model.parameters.restraints import parse_restraint
from support.pdb_text import energy, hands, index_of, said, xyz


@cache
def topology():
    return Model.from_sequence("ACE-AIP-NME:cyclo(GGGG)", solvent="vacuum").topology


def named(atoms):
    found = list(topology().atoms())
    return " ".join(f"{found[i].residue.chain.id}{found[i].residue.id}{found[i].name}" for i in atoms)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("distance 0:CH3 B:2:ca", "A0CH3 B2CA"),
        ("Torsion A:1:N A:1:CA A:1:CB A:1:HB1", "A1N A1CA A1CB A1HB1"),
        ("phi A:1", "A0C A1N A1CA A1C"),
        ("psi A:3", "A3N A3CA A3C A4N"),
        ("omega A:3", "A2CA A2C A3N A3CA"),
        ("chi2 A:2", "A2CA A2CB A2CG1 A2CD1"),
        ("phi B:1", "B4C B1N B1CA B1C"),
    ],
)
def test_atoms_are_named_by_chain_and_number(text, expected):
    assert named(split_measure(text, topology())[0]) == expected


@pytest.mark.parametrize(
    ("text", "low", "high", "k"),
    [
        ("distance A:1:CA A:3:CA 4..8 A", 0.4, 0.8, 1000),
        ("distance A:1:CA A:3:CA 4 \N{ANGSTROM SIGN} to 0.8nm k=2 kcal/mol/A^2", 0.4, 0.8, 836.8),
        ("distance A:1:CA A:3:CA<.8nm k = 50 kJ/(mol nm\N{SUPERSCRIPT TWO})", -0.8, 0.8, 50),
        ("distance A:1:CA A:3:CA > 1.2 nm", 1.2, 201.2, 1000),
        ("distance A:1:CA A:3:CA = 0.5 nm", 0.5, 0.5, 1000),
        ("phi A:2 \N{MINUS SIGN}90..-30\N{DEGREE SIGN}", -math.pi / 2, -math.pi / 6, 200),
        ("psi A:2 90..-150 deg k=10 kcal/mol/rad^2", math.pi / 2, 7 * math.pi / 6, 41.84),
        ("omega A:3 0 rad", 0, 0, 200),
    ],
)
def test_limits_and_stiffness(text, low, high, k):
    _, target, width, stiffness = parse_restraint(text, topology())
    assert (target - width, target + width, stiffness) == pytest.approx((low, high, k))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("angle A:1:N A:1:CA A:1:C 100 deg", "Begin as in"),
        ("distance 1:CA A:3:CA < 8 A", "ambiguous.*A:0 to 4 and B:1 to 4"),
        ("distance A:9:CA A:3:CA < 8 A", "residue A:9, which is not there"),
        ("distance A:1:CG A:3:CA < 8 A", "ALA 1 of chain A has none. Its atoms are N, CA"),
        ("distance A:1:CA A:1:CA < 8 A", "an atom twice"),
        ("distance A:1:CA A:3:CA < 8", "with a unit"),
        ("distance A:1:CA A:3:CA 8..4 A", "must rise"),
        ("distance A:1:CA A:3:CA < 8 A k=5", "kJ/mol/nm"),
        ("phi A:2 < 60 deg", "one angle or a range"),
        ("phi A:2 -180..180 deg", "less than a full turn"),
        ("chi1 A:1 60 deg", "ALA 1 of chain A has no chi1"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_restraint(text, topology())


STARTS = ["", "distance A:1:CA B:2:N ", "phi A:2 ", "torsion A:1:N ", "chi1 ", "omega A:0 "]
PIECES = [*"<>=:- .09e", "..", "to", "A", "nm", "deg", "k=", "1e9", " kJ/mol/nm^2", "A:1:CA", "nan", "٣", "180"]


@settings(max_examples=400)
@given(st.sampled_from(STARTS), st.text() | st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_text_gives_a_restraint_or_a_clear_error(start, rest):
    try:
        atoms, target, width, k = parse_restraint(start + rest, topology())
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert len(set(atoms)) in (2, 4) and math.isfinite(target) and 0 <= width < math.inf and 0 < k < math.inf


def test_flags_jobs_and_lists_say_the_same(tmp_path):
    both = ("phi 2 -60 deg", "distance 1:CA 3:CA < 8 A")
    (tmp_path / "job.toml").write_text(f'input = "AAA"\nrestraints = {list(both)}\n')
    requests = [read_request(str(tmp_path / "job.toml"), {})]
    for arguments in (["--restraints", both[0], "--restraints", both[1]], ["--restraints", "; ".join(both)]):
        flags = prepare.make_context("prepare", ["AAA", "-o", "x.pdb", *arguments]).params
        requests.append(read_request(flags.pop("source"), given_flags(flags | {"output": None})))
    assert [Preparation.of(request.preparation).restraints for request in requests] == [both] * 3


def test_a_restraint_adds_its_energy_and_leaves_a_near_start_alone():
    free = Model.from_sequence("AAA")
    model = Model.from_sequence("AAA", restraints=["distance 1:CA 3:CA < 6 A", "phi 2 -170..-100 deg"])
    distance = np.linalg.norm(xyz(free)[index_of(free, 1, "CA")] - xyz(free)[index_of(free, 3, "CA")])
    added = 500 * (distance - 0.6) ** 2 + 100 * math.radians(10) ** 2
    assert energy(model.system, model.positions) == pytest.approx(energy(free.system, free.positions) + added)


def test_a_far_start_is_moved_and_only_a_restrained_bond_changes_its_isomer():
    model = Model.from_sequence("ATAPAA", solvent="vacuum", restraints="omega 4 0 deg, distance 1:CA 6:CA < 6 A")
    assert Stereochemistry(model.topology).cis(xyz(model)).tolist() == [False, False, True, False, False]
    assert np.linalg.norm(xyz(model)[index_of(model, 1, "CA")] - xyz(model)[index_of(model, 6, "CA")]) < 0.7
    assert hands(model) == [1] * 7
    impossible = Model.from_sequence("AAA", solvent="vacuum", restraints="distance 1:CA 3:CA > 2 nm")
    assert said(impossible, "Strain remains in the restraints")


def test_the_wall_acts_on_centres_of_mass_also_for_a_saved_system(tmp_path):
    free = Model.from_sequence("AA:AA", solvent="vacuum")
    (tmp_path / "x.xml").write_text(openmm.XmlSerializer.serialize(free.system))
    free.write_pdb(tmp_path / "x.pdb")
    model = load_model("x.xml", base=tmp_path, confine="30 A")
    first, second = molecules_of(model.topology)
    apart = xyz(model)
    apart[second] = apart[first] + (0, 0, 8)
    assert energy(model.system, apart) - energy(free.system, apart) == pytest.approx(2 * 500 * 1.0**2)
    assert said(model, "2 molecules", "3.67 mM") and not said(model, "holds them together")
    with pytest.raises(InputError, match="there is one molecule"):
        Model.from_sequence("AA", confine=3)


def test_the_volume_that_the_wall_implies():
    sphere = 4 / 3 * math.pi
    assert equivalent_volume(np.array([1.0, 1.0]), 3) == pytest.approx(sphere * 6**3, rel=2e-3)
    assert equivalent_volume(np.array([1.0, 4.0]), 2) == pytest.approx(sphere * 2.5**3, rel=2e-3)
    relative = np.random.default_rng(1).uniform(-2, 2, (400_000, 3, 3)) * [[0], [1], [1]]
    inside = (np.linalg.norm(relative - relative.mean(axis=1, keepdims=True), axis=2) < 1).all(axis=1)
    assert equivalent_volume(np.ones(3), 1) == pytest.approx(math.sqrt(inside.mean() * 4**6), rel=0.02)
