"""Rings, disulfides and several chains from a sequence."""

import random

import numpy as np
import openmm
import pytest
from scipy.spatial.distance import cdist

from openmm_ptopt import fuse
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry, load_model
from openmm_ptopt.model.molecule.graph import molecules_of
from support.pdb_text import assert_same, change, charge, energy, index_of, rows_of, said, xyz

LETTERS = "ADEFGHIKLMNQRSTVWY" + "PPPP"


def draw(rng, size, cysteines=0):
    chain = [(rng.choice(LETTERS), rng.random() < 0.3) for _ in range(size)]
    places = rng.sample(range(size), cysteines)
    return [("C" if index in places else letter, mirrored) for index, (letter, mirrored) in enumerate(chain)], places


def spell(chain):
    return "".join(f"[D-{letter}]" if mirrored else f"[{letter}]" for letter, mirrored in chain)


def assert_runs_as_asked(model, chain):
    stereo = Stereochemistry(model.topology)
    hands = [
        -1 if mirrored else 1 for letter, mirrored in chain for _ in range({"G": 0, "I": 2, "T": 2}.get(letter, 1))
    ]
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.004)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(
        fuse(model.system, model.topology)[0], integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"}
    )
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, 200)
    start = context.getState(positions=True).getPositions(asNumpy=True)._value
    context.setVelocitiesToTemperature(300, 1)
    integrator.step(100)
    for positions in (xyz(model), start, context.getState(positions=True).getPositions(asNumpy=True)._value):
        assert stereo.handedness(positions).tolist() == hands
        assert not stereo.cis(positions).any()
        bonds = np.array([(a.index, b.index) for a, b in model.topology.bonds()])
        assert np.linalg.norm(positions[bonds[:, 0]] - positions[bonds[:, 1]], axis=1).max() < 0.225


@pytest.mark.parametrize("size", [4, 5, 6, 8, 11, 16])
def test_a_random_ring_closes_as_asked(size):
    chain, _ = draw(random.Random(size), size)
    model = Model.from_sequence(f"cyclo({spell(chain)})")
    assert len(Stereochemistry(model.topology).peptide_bonds) == size
    assert_runs_as_asked(model, chain)


@pytest.mark.parametrize(
    ("size", "bridges", "form"), [(6, 1, "{}"), (10, 2, "{}"), (10, 1, "cyclo({})"), (14, 3, "{}")]
)
def test_random_disulfides_close_as_asked(size, bridges, form):
    chain, places = draw(random.Random(size + bridges), size, 2 * bridges)
    pairs = {frozenset((first + 1, second + 1)) for first, second in zip(places[::2], places[1::2], strict=True)}
    disulfides = ["-".join(map(str, pair)) for pair in sorted(map(sorted, pairs))]
    model = Model.from_sequence(form.format(spell(chain)), disulfides=disulfides)
    made = {
        frozenset(int(atom.residue.id) for atom in bond)
        for bond in model.topology.bonds()
        if bond[0].name == "SG" == bond[1].name
    }
    assert made == pairs
    assert_runs_as_asked(model, chain)


def test_what_cannot_close_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"impossible to close with trans peptide bonds.*twists by"):
        Model.from_sequence("cyclo(CCCC)", disulfides="1-3,2-4", solvent="vacuum")


@pytest.mark.parametrize("forcefield", ["ff19SB", "fb15", "amber99sb"])
def test_a_ring_has_one_energy_wherever_its_listing_starts(load, forcefield):
    ring = Model.from_sequence("cyclo(P[D-Val]GSA)", solvent="vacuum")
    ring.positions._value += np.random.default_rng(1).normal(0, 0.004, xyz(ring).shape)
    energies = []
    for start in (0, 1, 3):
        atoms = change(rows_of(ring), number=lambda atom, start=start: (atom.number - 1 - start) % 5 + 1)
        model = load(sorted(atoms, key=lambda atom: atom.number), forcefield=forcefield, solvent="vacuum")
        energies.append(energy(model.system, model.positions))
        maps = [force for force in model.system.getForces() if isinstance(force, openmm.CMAPTorsionForce)]
        terms = [force.getTorsionParameters(index)[1:] for force in maps for index in range(force.getNumTorsions())]
        assert len(terms) == 5 * (forcefield == "ff19SB")
        assert all(
            term[1] == index_of(model, number, "N") for number, term in enumerate(sorted(terms, key=lambda t: t[2]), 1)
        )
    assert energies == pytest.approx([energies[0]] * 3, abs=1e-6)


def test_a_ring_is_the_same_each_time_and_survives_its_file(tmp_path):
    model = Model.from_sequence("cyclo(GHGG)", solvent="vacuum")
    assert_same(Model.from_sequence("cyclo(GHGG)", solvent="vacuum"), model)
    model.write_pdb(tmp_path / "ring.pdb")
    assert_same(Model.from_file(tmp_path / "ring.pdb"), model, 1e-4)


def test_several_chains_start_apart():
    model = load_model("KWR:ACE-EPE-NME:KWR", solvent="vacuum")
    assert ([chain.id for chain in model.topology.chains()], charge(model)) == (["A", "B", "C"], 2)
    first, second, third = (xyz(model)[atoms] for atoms in molecules_of(model.topology))
    assert min(cdist(*pair).min() for pair in ((first, second), (first, third), (second, third))) > 0.4
    assert said(model, "3 separate molecules", "--confine")
    assert_same(load_model(">a\nKWR\n>b\n[ACE]EPE[NME]\n>c\nKWR", solvent="vacuum"), model)


def test_chains_that_a_disulfide_joins_are_one_molecule():
    model = Model.from_sequence("GCG:ACA", disulfides="A:2-B:2", solvent="vacuum")
    assert len(molecules_of(model.topology)) == 1 and not said(model, "holds them together")


@pytest.mark.parametrize(
    ("sequence", "disulfides", "message"),
    [
        ("CAC", "1-2", "names ALA 2.*A:1 and A:3"),
        ("CAC", "1-9", "residue 9, which is not there"),
        ("CACC", "1-3,1-4", "CYS 1 twice"),
        ("CAC", "1", "Cannot read '1'"),
        ("CAC:CAC", "1-3", "name the chains"),
        ("G[CYX]G", (), "in no disulfide"),
        ("C" + "G" * 150 + "C", "1-152", "up to 150 residues"),
    ],
)
def test_wrong_disulfides(sequence, disulfides, message):
    with pytest.raises(InputError, match=message):
        Model.from_sequence(sequence, disulfides=disulfides)
