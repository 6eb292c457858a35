"""Residue scales, residue energies and copies."""

from functools import cache

import numpy as np
import openmm
import pytest

from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.errors import InputError
from support.plugin_systems import (
    conformations,
    energy_of,
    find,
    forces_of,
    keep_only,
    make_system,
    peptide,
    reference_context,
    relative_error,
    uneven_scales,
)
from support.systems import dipeptide, with_force

CASES = {
    "GBn2": ("GBn2", "all", {}),
    "GBn2 soft": ("GBn2", "soft", {}),
    "HCT salt": ("HCT", "all", {"kappa": 1.3}),
    "distance": ("distance", "all", {}),
    "CMAP": ("CMAP", "soft", {}),
}


@cache
def finite_differences(case):
    """A fused System, and at uneven scales its residue energies and its forces from energies alone."""
    solvent, terms, options = CASES[case]
    fused, force = fuse(make_system(solvent, **options), peptide().topology, terms=terms)
    positions = conformations()["compact"]
    context = reference_context(fused, positions)
    force.setResidueScales(context, uneven_scales())
    residues, forces, step = force.getResidueEnergies(context), np.zeros_like(positions), 1e-6
    for index in np.ndindex(positions.shape):
        for sign in (1, -1):
            moved = positions.copy()
            moved[index] += sign * step
            context.setPositions(moved)
            forces[index] -= sign * energy_of(context) / (2 * step)
    return fused, force, residues, forces


@pytest.mark.parametrize("case", CASES)
def test_scaled_forces_are_the_gradient_of_the_scaled_energy(target, case):
    fused, force, expected, forces = finite_differences(case)
    context = target.context(fused, conformations()["compact"])
    unscaled = energy_of(context)
    force.setResidueScales(context, uneven_scales())
    totals, residues = force.getEnergies(context)
    assert relative_error(forces_of(context), forces) < target.tolerance
    assert relative_error(residues, expected) < target.tolerance
    assert totals[0] == pytest.approx(unscaled, rel=target.tolerance)
    scaled = unscaled + np.sum((uneven_scales() - 1) * residues)
    assert energy_of(context) == pytest.approx(scaled, abs=target.tolerance * np.abs(residues).sum())


def test_soft_leaves_out_bonds_angles_and_impropers(target):
    topology, positions = peptide().topology, conformations()["compact"]
    stiff = keep_only(make_system(), openmm.HarmonicBondForce, openmm.HarmonicAngleForce, openmm.PeriodicTorsionForce)
    torsions = find(stiff, openmm.PeriodicTorsionForce)
    bonds = {frozenset((a.index, b.index)) for a, b in topology.bonds()}
    for index in range(torsions.getNumTorsions()):
        *atoms, periodicity, phase, _ = torsions.getTorsionParameters(index)
        if frozenset((atoms[0], atoms[2])) not in bonds:  # Amber's impropers have their central atom third
            torsions.setTorsionParameters(index, *atoms, periodicity, phase, 0)
    expected = reference_context(stiff, positions)

    fused, force = fuse(make_system(), topology, terms="soft")
    context = target.context(fused, positions)
    totals, residues = force.getEnergies(context)
    force.setResidueScales(context, np.zeros(force.getNumResidues()))
    assert totals[0] - residues.sum() == pytest.approx(energy_of(expected), rel=target.tolerance)
    assert relative_error(forces_of(context), forces_of(expected)) < target.tolerance


def test_a_map_is_shared_equally_among_its_five_atoms(target):
    system = keep_only(make_system("CMAP"), openmm.CMAPTorsionForce)
    maps = system.getForce(0)
    first = maps.getTorsionParameters(0)
    for index in range(maps.getNumTorsions()):
        maps.setTorsionParameters(index, *first)
    fused, force = fuse(system, peptide().topology)
    totals, residues = force.getEnergies(target.context(fused, conformations()["compact"]))
    assert residues[0] / totals[0] == pytest.approx([0.2, 0.6, 0.2, 0, 0], abs=1e-5)


def test_overlapping_copies_are_separate_molecules(target):
    shapes = conformations()
    positions, scales = [shapes["compact"], shapes["extended"], shapes["compact"]], uneven_scales(3)
    fused, force = fuse(make_system(), peptide().topology, 3)
    context = target.context(fused, np.vstack(positions))
    assert np.array_equal(force.getResidueScales(context), np.ones((3, 5)))
    force.setResidueScales(context, scales)
    assert np.array_equal(force.getResidueScales(context), scales)
    totals, residues = force.getEnergies(context)

    single, single_force = fuse(make_system(), peptide().topology)
    energy = 0
    for copy, forces in enumerate(np.split(forces_of(context), 3)):
        alone = reference_context(single, positions[copy])
        assert totals[copy] == pytest.approx(energy_of(alone), rel=target.tolerance)
        single_force.setResidueScales(alone, scales[copy])
        assert relative_error(residues[copy], single_force.getResidueEnergies(alone)[0]) < target.tolerance
        assert relative_error(forces, forces_of(alone)) < target.tolerance
        energy += energy_of(alone)
    assert energy_of(context) == pytest.approx(energy, rel=target.tolerance)


def test_mistaken_scales_are_refused_and_change_nothing():
    fused, force = fuse(make_system("vacuum"), peptide().topology, 2)
    context = reference_context(fused, np.vstack([conformations()["compact"]] * 2))
    for scales in (np.zeros((5, 2)), np.zeros(10), 0.5, np.full((2, 5), np.nan)):
        with pytest.raises(InputError, match="The scales must"):
            force.setResidueScales(context, scales)
    assert np.array_equal(force.getResidueScales(context), np.ones((2, 5)))


def test_an_integrator_that_keeps_forces_sees_new_scales():
    fused, force = fuse(make_system("vacuum"), peptide().topology)
    integrator = openmm.CustomIntegrator(0.001)
    integrator.addPerDofVariable("seen", 0)
    integrator.addComputePerDof("seen", "f")
    context = reference_context(fused, conformations()["compact"], integrator)
    integrator.step(1)
    force.setResidueScales(context, np.zeros(5))
    integrator.step(1)
    assert not np.any(integrator.getPerDofVariableByName("seen"))


def test_a_force_that_is_named_stays_unscaled_although_it_could_be_fused(target):
    model = dipeptide()
    bond, torsion = openmm.HarmonicBondForce(), openmm.PeriodicTorsionForce()
    bond.addBond(0, 20, 0.1, 100)
    first, second = next(pair for pair in model.topology.bonds() if {atom.name for atom in pair} == {"C", "N"})
    index = {(atom.residue, atom.name): atom.index for atom in model.topology.atoms()}
    torsion.addTorsion(index[first.residue, "O"], first.index, second.index, index[second.residue, "CA"], 1, 1.0, 50)
    bond.setName("Restraint")
    torsion.setName("Restraint")
    restrained = with_force(with_force(model, bond), torsion)

    def energies(model, scale, **options):
        system, force = fuse(model.system, model.topology, 2, **options)
        context = target.context(system, np.tile(model.positions._value, (2, 1)))
        force.setResidueScales(context, [scale] * 3)
        return context.getState(energy=True).getPotentialEnergy()._value

    added = energies(restrained, 1) - energies(model, 1)
    assert added > 100
    assert energies(restrained, 0.5) - energies(model, 0.5) == pytest.approx(added / 2, rel=1e-3)
    assert energies(restrained, 0.5, unscaled="Restraint") - energies(model, 0.5) == pytest.approx(added, rel=1e-3)


def test_a_molecule_scaled_as_a_whole_follows_the_very_path_of_a_hotter_one(target):
    """Scaling the energy by 1/4 is four times the temperature, with time running at half the pace."""
    model = dipeptide()

    def path(scale, temperature, pace):
        system, force = fuse(model.system, model.topology)
        integrator = ReplicaLangevinIntegrator(temperature, 5 * pace, 0.001 / pace)
        integrator.setRandomKeys([3])
        context = target.context(system, model.positions, integrator)
        force.setResidueScales(context, [scale] * 3)
        integrator.step(60)
        return context.getState(positions=True).getPositions(asNumpy=True)._value

    hot = path(1, 600, 1)
    assert path(0.25, 150, 0.5) == pytest.approx(hot, abs=1e-4)
    assert path(0.25, 160, 0.5) != pytest.approx(hot, abs=1e-4)
