import random

import numpy as np
import openmm
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.molecule.geometry import dihedral
from support.pdb_text import assert_same, charge, hands, names_in, said, xyz

ALL = "ACDEFGHIKLMNPQRSTVWY"
residues = st.tuples(st.sampled_from(ALL + "PPP"), st.booleans())


def spell(chain):
    return "".join(f"[D-{letter}]" if mirrored else f"[{letter}]" for letter, mirrored in chain)


def bond_strain(model):
    """The largest difference in nm between a bond and the force field's length for it."""
    force = next(force for force in model.system.getForces() if isinstance(force, openmm.HarmonicBondForce))
    bonds = [force.getBondParameters(index) for index in range(force.getNumBonds())]
    assert len(bonds) == model.topology.getNumBonds()
    positions = xyz(model)
    return max(abs(np.linalg.norm(positions[a] - positions[b]) - ideal._value) for a, b, ideal, _ in bonds)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(["", "[ACE]"]), st.lists(residues, min_size=2, max_size=10), st.sampled_from(["", "[NME]", "[NH2]"])
)
@example("", [(letter, False) for letter in ALL], "")
@example("[ACE]", [(letter, True) for letter in ALL], "[NH2]")
@example("", [("P", False), ("P", True)] * 6, "")
def test_any_chain_is_built_as_asked_and_stays_so_when_minimised(start, chain, end):
    model = Model.from_sequence(start + spell(chain) + end, solvent="vacuum", constraints="none")
    stereo = Stereochemistry(model.topology)
    centres = {"G": 0, "I": 2, "T": 2}
    expected = [-1 if mirrored else 1 for letter, mirrored in chain for _ in range(centres.get(letter, 1))]
    assert hands(model) == expected
    assert np.abs(stereo.omega(xyz(model))) == pytest.approx([180] * (len(chain) + bool(start) + (end == "[NME]") - 1))
    assert bond_strain(model) < 0.006  # so every ring is closed

    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(model.system, openmm.VerletIntegrator(0.001), platform, {"Threads": "1"})
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, 100)
    state = context.getState(positions=True, energy=True)
    relaxed = state.getPositions(asNumpy=True)._value
    assert state.getPotentialEnergy()._value < 200 * len(chain)
    assert stereo.handedness(relaxed).tolist() == expected
    assert np.abs(stereo.omega(relaxed)).min() > 135


def test_the_chain_is_fully_extended():
    model = Model.from_sequence(ALL.replace("P", ""), solvent="vacuum")
    backbone = xyz(model)[[atom.index for atom in model.topology.atoms() if atom.name in ("N", "CA", "C")]]
    torsions = dihedral(backbone[:-3], backbone[1:-2], backbone[2:-1], backbone[3:])
    assert np.abs(torsions) == pytest.approx(180)


def test_a_long_chain_of_prolines_and_d_residues_stays_clear_of_itself():
    rng = random.Random(1)
    model = Model.from_sequence(spell((rng.choice(ALL + "P" * 10), rng.random() < 0.5) for _ in range(200)))
    atoms = [atom for atom in model.topology.atoms() if atom.element.symbol != "H"]
    pairs = KDTree(xyz(model)[[atom.index for atom in atoms]]).query_pairs(0.25)
    assert max(abs(atoms[a].residue.index - atoms[b].residue.index) for a, b in pairs) == 1


def test_two_calls_give_the_same_bits_and_draw_no_random_numbers():
    before = random.getstate()
    first, second = Model.from_sequence(ALL), Model.from_sequence(ALL)
    assert_same(first, second)
    assert openmm.XmlSerializer.serialize(first.system) == openmm.XmlSerializer.serialize(second.system)
    assert random.getstate() == before


@pytest.mark.parametrize(("ph", "expected"), [(None, 0), (2, 3), (5, 1), (7, 0), (9, -1), (12, -2)])
def test_the_ph_sets_the_charge(ph, expected):
    assert charge(Model.from_sequence("ACE-DEHCKR-NME", ph=ph)) == expected


def test_a_named_state_holds_at_any_ph():
    model = Model.from_sequence("G[HID][ASH][HIP]HG", ph=12)
    assert [names_in(model, index) & {"HD1", "HE2"} for index in (1, 3, 4)] == [{"HD1"}, {"HD1", "HE2"}, {"HE2"}]
    assert charge(model) == 1


def test_states_that_amber_lacks_at_the_ends():
    assert said(Model.from_sequence("DGG", ph=2), "ASP 1 is not ASH", "cap")
    with pytest.raises(InputError, match=r"ASP 1 \(ASH\).*cap the end"):
        Model.from_sequence("[ASH]GG")
