"""At scale 1, the fused force is the stock force field."""

from functools import cache

import numpy as np
import openmm
import pytest
from openmm import app

from openmm_ptopt.engine.fusing import fuse
from support.plugin_systems import (
    CUSTOM_MODELS,
    conformations,
    disulfide,
    energy_of,
    forces_of,
    keep_only,
    make_system,
    particles,
    peptide,
    reference_context,
    relative_error,
)

# Lennard-Jones terms dwarf all else in a clash, so the solvent is also compared on its own.
SOLVENTS_ALONE = {
    **{f"{model} salt": (model, {"kappa": 1.3, "SA": None, "soluteDielectric": 2.0}) for model in CUSTOM_MODELS},
    "GBn2 salt ACE": ("GBn2", {"kappa": 0.7}),
    "GBn2 plain": ("GBn2", {"SA": None, "solventDielectric": 40.0}),
    "built-in plain": ("built-in", {"SurfaceAreaEnergy": 0.0, "SoluteDielectric": 2.0}),
}


def stock_results(system, all_positions):
    context = reference_context(system, all_positions[0])
    results = []
    for positions in all_positions:
        context.setPositions(positions)
        results.append((positions, energy_of(context), forces_of(context)))
    return results


def assert_agrees(target, system, topology, results):
    fused, force = fuse(system, topology)
    assert fused.getNumForces() == 1
    context = target.context(fused, results[0][0])
    for positions, energy, forces in results:
        context.setPositions(positions)
        totals, residues = force.getEnergies(context)
        assert [energy_of(context), totals[0], residues.sum()] == pytest.approx([energy] * 3, rel=target.tolerance)
        held = np.abs(forces).max(axis=1) < target.largest_force
        assert np.count_nonzero(~held) <= 8
        assert relative_error(forces_of(context)[held], forces[held]) < target.tolerance


@cache
def peptide_case(name):
    if name in SOLVENTS_ALONE:
        model, options = SOLVENTS_ALONE[name]
        system = keep_only(make_system(model, **options), openmm.CustomGBForce, openmm.GBSAOBCForce)
    elif name == "CMAP alone":
        system = keep_only(make_system("CMAP"), openmm.CMAPTorsionForce)
    else:
        system = make_system(name)
    return system, peptide().topology, stock_results(system, list(conformations().values()))


@pytest.mark.parametrize(
    "name", [*CUSTOM_MODELS, "built-in", "vacuum", "distance", "CMAP", "CMAP alone", *SOLVENTS_ALONE]
)
def test_every_model_matches_openmm_when_extended_compact_and_clashing(target, name):
    assert peptide().topology.getNumAtoms() % 4 != 0
    assert_agrees(target, *peptide_case(name))


def test_disulfide(target):
    topology, positions = disulfide()
    system = make_system("GBn2", topology)
    assert_agrees(target, system, topology, stock_results(system, [positions]))


@pytest.mark.parametrize("count", [1, 2, 9, 32, 35])
def test_atom_counts_around_the_vector_widths(target, count):
    random = np.random.default_rng(count)
    system, topology = particles([12] * count, residue_size=3)
    nonbonded, solvent = openmm.NonbondedForce(), openmm.GBSAOBCForce()
    for _ in range(count):
        nonbonded.addParticle(random.uniform(-1, 1), random.uniform(0.1, 0.25), random.uniform(0, 1))
        solvent.addParticle(random.uniform(-1, 1), random.uniform(0.1, 0.2), random.uniform(0.7, 1))
    if count > 2:
        nonbonded.addException(count - 1, 0, 0.3, 0.2, 0.5)
        nonbonded.addException(1, count - 1, 0, 1, 0)
    system.addForce(nonbonded)
    system.addForce(solvent)
    positions = 0.3 * np.argwhere(np.ones((4, 4, 4)))[random.permutation(64)[:count]] + random.normal(
        0, 0.02, (count, 3)
    )
    (result,) = stock_results(system, [positions])
    if count > 1:
        assert_agrees(target, system, topology, [result])
    else:
        fused, force = fuse(system, topology)
        context = target.context(fused, positions)
        # Not through getState: PoCL 3.1 miscompiles OpenMM's kernel for the kinetic energy of a single particle.
        assert force.getEnergies(context)[0] == pytest.approx([result[1]], rel=target.tolerance)
        assert np.abs(forces_of(context)).max() < 1e-6


def test_unusual_bonded_terms(target):
    """A bond of length zero, a straight angle, and torsions with any phase and periodicity."""
    system, topology = particles([12] * 9, residue_size=3)
    bonds, angles, torsions = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
    bonds.addBond(0, 1, 0, 100)
    angles.addAngle(2, 3, 4, np.pi, 100)
    for periodicity in (1, 2, 5, 5, 9):
        torsions.addTorsion(5, 6, 7, 8, periodicity, 0.4 * periodicity - 1, 3 - periodicity)
    for force in (bonds, angles, torsions):
        system.addForce(force)
    bent = np.random.default_rng(1).normal(0, 0.2, (9, 3))
    straight = np.vstack([np.zeros((3, 3)), [[0.25, 0, 0], [0.5, 0, 0]], bent[5:]])
    assert_agrees(target, system, topology, stock_results(system, [bent, straight]))


def test_force_groups(target):
    fused, force = fuse(make_system(), peptide().topology)
    force.setForceGroup(31)
    context = target.context(fused, conformations()["compact"])
    assert energy_of(context, groups={0}) == 0
    assert energy_of(context, groups={31}) == pytest.approx(peptide_case("GBn2")[2][1][1], rel=target.tolerance)


def test_known_values_of_chignolin(target, structures):
    pdb = app.PDBFile(str(structures / "1UAO.pdb"))
    fused, force = fuse(make_system("GBn2", pdb.topology, app.HBonds), pdb.topology)
    context = target.context(fused, pdb.positions)
    residues = [-464.230, -18.546, -178.092, 45.651, -199.559, -70.081, 19.280, -41.999, 100.365, -343.438]
    assert energy_of(context) == pytest.approx(-1150.648, abs=0.005)
    force.setResidueScales(context, [[1, 1, 1, 0.4, 0.4, 0.4, 0.4, 1, 1, 1]])
    assert force.getResidueEnergies(context)[0] == pytest.approx(residues, abs=0.002)
    assert energy_of(context) == pytest.approx(-1027.823, abs=0.005)
