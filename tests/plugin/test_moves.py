"""Which moves a molecule has, what they leave as it is, and that all platforms make the same ones."""

from collections import Counter
from functools import cache

import numpy as np
import openmm
import pytest
from openmm import app

from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
from openmm_ptopt.engine.moves.move import KINDS, Motion, Move
from openmm_ptopt.engine.native import binding
from openmm_ptopt.model import Stereochemistry
from support.gpu import require_opencl
from support.moves import Trials, beads
from support.plugin_systems import (
    disulfide,
    make_system,
    peptide,
    positions_of,
    reference_context,
    relative_error,
    restrained,
    velocities_of,
)

TWO_CHAINS = "AVPAG:GS"
SCORCHING = 1e9  # K, at which nearly every trial is accepted


def kinds_of(topology, system, isomers="none"):
    return Counter(move.kind for move in set(find_moves(topology, system, isomers)))


def axes_of(topology, system):
    names = [atom.name for atom in topology.atoms()]
    pivots = (move.motions[0] for move in set(find_moves(topology, system)) if move.kind == "pivot")
    return sorted("-".join(sorted(names[atom] for atom in pivot.anchors)) for pivot in pivots)


def test_single_bonds_between_heavy_atoms_turn_and_others_do_not():
    model = peptide("ACE-Arg-Pro-Phe-NME")
    backbone, side_chains = ["C-CA"] * 3 + ["CA-N"] * 2, ["CA-CB", "CB-CG"] * 2 + ["CD-CG", "CD-NE"]
    assert axes_of(model.topology, model.system) == sorted(backbone + side_chains)
    flips = [kinds_of(model.topology, model.system, isomers)["isomer"] for isomers in ("none", "proline", "all")]
    assert flips == [0, 1, 4]


def test_a_bond_that_only_the_system_has_closes_a_ring():
    system, topology = beads(["X"] * 12)
    assert kinds_of(topology, system) == {"pivot": 9}
    system.addForce(springs := openmm.HarmonicBondForce())
    springs.addBond(0, 11, 0.15, 1e5)
    assert kinds_of(topology, system).keys() == {"crankshaft"}


def test_massless_atoms_stay_and_virtual_sites_go_with_their_parents():
    system, topology = beads(["X"] * 8, [(bead, bead + 1) for bead in range(5)])
    for atom in (0, 6, 7):
        system.setParticleMass(atom, 0)
    system.setVirtualSite(6, openmm.TwoParticleAverageSite(4, 5, 0.5, 0.5))
    system.setVirtualSite(7, openmm.TwoParticleAverageSite(1, 3, 0.5, 0.5))
    turned = {move.motions[0].anchors: move.motions[0].atoms for move in find_moves(topology, system)}
    assert turned == {(1, 2): (2, 3, 4, 5, 6, 7), (2, 3): (3, 4, 5, 6), (3, 4): (4, 5, 6)}
    system.setVirtualSite(7, openmm.TwoParticleAverageSite(1, 4, 0.5, 0.5))
    assert [move.motions[0].anchors for move in find_moves(topology, system)] == [(1, 2), (3, 4)]


def molecule(name):
    return disulfide() if name == "loop" else (peptide(name).topology, peptide(name).positions._value)


@pytest.mark.parametrize(
    ("name", "constraints", "kinds"),
    [
        ("TIPAG:GS", app.HBonds, {"pivot", "double pivot", "crankshaft", "rigid"}),
        ("TIPAG:GS", app.HAngles, {"pivot", "double pivot", "rigid"}),
        ("cyclo(GGAVG)", app.HBonds, {"pivot", "crankshaft"}),
        ("loop", app.HBonds, {"pivot", "crankshaft"}),
    ],
    ids=["two chains", "all bonds constrained", "ring", "disulfide loop"],
)
def test_moves_keep_bonds_constraints_hands_isomers_and_kinetic_energies(name, constraints, kinds):
    topology, positions = molecule(name)
    system = make_system("vacuum", topology, constraints)
    context = reference_context(system, positions)
    context.applyConstraints(1e-10)
    context.setVelocitiesToTemperature(300, 1)
    context.applyVelocityConstraints(1e-10)
    start, moving = positions_of(context), velocities_of(context)
    trials = Trials(system, topology, find_moves(topology, system), 300, copies=4)
    ends, velocities = trials.run(start, SCORCHING, velocities=moving)

    assert {kind for kind, accepted in zip(KINDS, trials.counts[..., 2].sum(axis=0), strict=True) if accepted} == kinds
    held = [system.getConstraintParameters(index)[:2] for index in range(system.getNumConstraints())]
    first, second = np.transpose(held + [(a.index, b.index) for a, b in topology.bonds()])
    stereo = Stereochemistry(topology)
    for end, velocity in zip(ends, velocities, strict=True):
        lengths = [np.linalg.norm(each[first] - each[second], axis=1) for each in (start, end)]
        np.testing.assert_allclose(*lengths, rtol=1e-9)
        np.testing.assert_array_equal(stereo.handedness(end), stereo.handedness(start))
        np.testing.assert_allclose(np.cos(np.radians(stereo.omega(end) - stereo.omega(start))), 1, atol=1e-9)
        # The half kick at the end constrains the velocities, which would slow any that did not fit.
        np.testing.assert_allclose(np.linalg.norm(velocity, axis=1), np.linalg.norm(moving, axis=1), atol=1e-4)
        assert relative_error(velocity, moving) > 0.5


def varied_trials(copies, platform, properties=None, broken=None):
    """The given ones of three copies that differ in all that they can. Returns their phases, counts and energies."""
    model = peptide(TWO_CHAINS)
    system, start = restrained(make_system("GBn2", model.topology)), np.array([model.positions._value] * 3)
    listed = find_moves(model.topology, system, "proline")
    moves = [move for place, move in enumerate(listed) if move.kind != "pivot" or move not in listed[:place]]
    trials = Trials(system, model.topology, moves, np.array([70, 0, 90])[copies], len(copies), platform, properties)
    trials.force.setCopyParameters(trials.context, np.linspace(0.1, 3, 15).reshape(3, 5)[copies])
    if broken is not None:
        start[broken] = np.nan
    scales, velocities = np.linspace(0.2, 1, 21).reshape(3, 7), np.random.default_rng(1).normal(0, 0.3, start.shape)
    keys = [2**63 + copy for copy in copies]
    both = trials.run(start[copies], np.array([900, 300, 2500])[copies], keys, scales[copies], velocities[copies])
    return both, trials.counts, trials.force.getEnergies(trials.context)[0]


@cache
def specified():
    return varied_trials([0, 1, 2], "Reference")


def test_a_platform_makes_the_trials_of_the_specification(target):
    expected, counts, energies = specified()
    tried, priced, accepted = counts.sum(axis=0).T
    assert counts[..., 0].sum(axis=1).tolist() == [70, 0, 90]
    assert accepted.all() and tried.sum() > priced.sum() > accepted.sum()
    found = varied_trials([0, 1, 2], target.platform, target.properties)
    np.testing.assert_array_equal(found[1], counts)
    assert relative_error(found[0], expected) < target.tolerance
    assert found[2] == pytest.approx(energies, abs=1000 * target.tolerance)


@pytest.mark.parametrize("platform", ["CPU", "OpenCL"])
def test_a_copy_has_the_same_bits_alone_and_beside_one_that_has_blown_up(platform):
    if platform == "OpenCL":
        require_opencl()
    alone = varied_trials([0], platform)
    both, counts, _ = varied_trials([2, 0, 1], platform, broken=2)
    np.testing.assert_array_equal(both[:, 1], alone[0][:, 0])
    np.testing.assert_array_equal(counts[1], alone[1][0])
    assert counts[0, :, 2].sum() == 0


def test_a_segment_is_moves_and_then_dynamics():
    model = peptide("ACE-Ala-NME")
    trials = Trials(model.system, model.topology, find_moves(model.topology, model.system), 30, copies=1)
    start = trials.run(model.positions._value, 300, [1], velocities=0.1)
    apart = trials.run(start[0], 300, [5], velocities=start[1])
    assert trials.counts[..., 2].sum() > 0
    binding.SegmentRunner(trials.context, trials.force, False, True).run(apart, [300], [5], [], 0.001, 5)
    trials.runner.run(start, [300], [5], [], 0.001, 5, [30])
    assert relative_error(start, apart) < 1e-4


def test_moves_that_the_plugin_cannot_make_exactly_are_refused():
    model = peptide("ACE-Ala-NME")
    system, moves = openmm.XmlSerializer.clone(model.system), find_moves(model.topology, model.system)
    trials = Trials(system, model.topology, moves, 1, copies=1)
    for atoms, problem in {(22,): "does not exist", (3, 3): "twice"}.items():
        with pytest.raises(openmm.OpenMMException, match=problem):
            trials.runner.setMoves(for_plugin([Move("pivot", (Motion("Turn", (0, 1), atoms),))]))
    with pytest.raises(openmm.OpenMMException, match="in step with the positions"):
        binding.SegmentRunner(trials.context, trials.force, False, False).setMoves(for_plugin(moves))
    system.addForce(openmm.CustomExternalForce("x^2"))
    with pytest.raises(openmm.OpenMMException, match="CustomExternalForce"):
        Trials(system, model.topology, moves, 1, copies=1)
