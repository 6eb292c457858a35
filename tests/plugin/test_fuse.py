"""What `fuse` takes, what it leaves, and what it refuses."""

import gc

import numpy as np
import openmm
import pytest
from openmm import XmlSerializer, app

from openmm_ptopt.engine.fusing import NotFusable, fuse
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.parameters.dielectric import apply_distance_dielectric
from support.plugin_systems import (
    conformations,
    energy_of,
    find,
    forces_of,
    keep_only,
    make_system,
    particles,
    peptide,
    positions_of,
    reference_context,
    relative_error,
)


def leftovers_of(system):
    """The kinds of force that stay, after checking that the System's energy and the input are unchanged."""
    before = XmlSerializer.serialize(system)
    fused, _ = fuse(system, peptide().topology)
    assert XmlSerializer.serialize(system) == before
    found, expected = (reference_context(each, conformations()["compact"]) for each in (fused, system))
    assert energy_of(found) == pytest.approx(energy_of(expected), rel=1e-10)
    assert relative_error(forces_of(found), forces_of(expected)) < 1e-10
    return [type(force).__name__ for force in fused.getForces()[:-1]]


def restraint(group=0):
    force = openmm.CustomExternalForce("10*x^2")
    force.addParticle(3)
    force.setForceGroup(group)
    return force


@pytest.mark.parametrize("model", ["hct", "obc1", "obc2", "gbn", "gbn2"])
def test_the_solvent_files_of_openmm_are_recognised_after_a_round_trip(model):
    field = app.ForceField("amber14/protein.ff14SB.xml", f"implicit/{model}.xml")
    system = XmlSerializer.clone(field.createSystem(peptide().topology))
    assert leftovers_of(system) == ["CMMotionRemover"]


def test_unknown_forces_keep_their_groups_and_the_fused_force_gets_its_own():
    system = make_system("vacuum")
    for group in (0, 1, 3):
        system.addForce(restraint(group))
    assert leftovers_of(system) == ["CustomExternalForce"] * 3
    fused, _ = fuse(system, peptide().topology)
    assert [force.getForceGroup() for force in fused.getForces()] == [0, 1, 3, 2]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("radius+0.14", "radius+0.15"),
        ("(4*B1*B2)", "(8*B1*B2)"),
        ("0.3*1000000", "0.4*1000000"),
        ("charge^2/B; solventDielectric=78.5", "charge^2/B; solventDielectric=40"),
        ("neckCut=0.68; offset=0.0195141", "neckCut=0.68; offset=0.009"),
        (
            '<Parameter name="beta"/>\n\t\t\t\t<Parameter name="gamma"/>',
            '<Parameter name="gamma"/><Parameter name="beta"/>',
        ),
    ],
)
def test_an_altered_solvent_stays_stock(old, new):
    xml = XmlSerializer.serialize(make_system())
    assert old in xml
    assert leftovers_of(XmlSerializer.deserialize(xml.replace(old, new))) == ["CustomGBForce"]


def add_offset(force):
    force.addGlobalParameter("lambda", 0.5)
    force.addParticleParameterOffset("lambda", 0, 1, 0, 0)


@pytest.mark.parametrize(
    ("kind", "alter"),
    [
        (openmm.NonbondedForce, add_offset),
        (openmm.NonbondedForce, lambda force: force.setIncludeDirectSpace(False)),
        (openmm.CustomGBForce, lambda force: force.addExclusion(0, 1)),
        (openmm.CustomGBForce, lambda force: force.addEnergyTerm("B", force.SingleParticle)),
        (openmm.HarmonicBondForce, lambda force: force.setUsesPeriodicBoundaryConditions(True)),
    ],
)
def test_a_force_with_settings_that_the_plugin_lacks_stays_stock(kind, alter):
    system = make_system("OBC1")
    alter(find(system, kind))
    assert leftovers_of(system) == [kind.__name__]


def test_an_altered_dielectric_stays_stock():
    system = make_system("distance")
    find(system, openmm.CustomNonbondedForce).addExclusion(0, 60)
    assert leftovers_of(system) == ["CustomNonbondedForce", "CustomBondForce"]


def test_the_dielectric_is_slope_times_the_distance_in_angstrom():
    system, _ = particles([1] * 3)
    nonbonded = openmm.NonbondedForce()
    for charge in (1, -1, 0):
        nonbonded.addParticle(charge, 1, 0)
    nonbonded.addException(0, 2, 0.5, 1, 0)
    system.addForce(nonbonded)
    apply_distance_dielectric(system, 4)
    context = reference_context(system, [[0, 0, 0], [0.5, 0, 0], [0, 0.2, 0]])
    assert energy_of(context) == pytest.approx(138.935458 * (-1 / (20 * 0.5) + 0.5 / (8 * 0.2)))


@pytest.mark.parametrize(("method", "reason"), [("CutoffNonPeriodic", "has a cutoff"), ("PME", "is periodic")])
def test_cutoffs_are_refused(method, reason):
    system = make_system("vacuum")
    find(system, openmm.NonbondedForce).setNonbondedMethod(getattr(openmm.NonbondedForce, method))
    with pytest.raises(NotFusable, match=reason):
        fuse(system, peptide().topology)


def test_copies_drop_a_motion_remover_and_refuse_other_leftovers():
    system = make_system("vacuum")
    system.addForce(openmm.CMMotionRemover())
    assert fuse(system, peptide().topology, 2)[0].getNumForces() == 1
    system.addForce(restraint())
    with pytest.raises(NotFusable, match="CustomExternalForce, so it can hold one copy"):
        fuse(system, peptide().topology, 2)
    with pytest.raises(NotFusable, match="nothing to fuse"):
        fuse(keep_only(system, openmm.CustomExternalForce), peptide().topology)


def test_mistaken_arguments():
    system, topology = make_system("vacuum"), peptide().topology
    with pytest.raises(InputError, match="copies"):
        fuse(system, topology, 0)
    with pytest.raises(InputError, match="'all' or 'soft'"):
        fuse(system, topology, terms="hard")
    with pytest.raises(InputError, match="topology has 2 atoms"):
        fuse(system, particles([1, 1])[1])


def test_virtual_sites_and_constraints_are_replicated():
    system, topology = particles([12, 13, 14, 0, 0, 0, 0, 0])
    axes = [openmm.Vec3(*row) for row in ((0, 1, 0), (1, 0, 0), (0, 0, -1), (0.1, 0.2, 0.3))]
    system.setVirtualSite(3, openmm.TwoParticleAverageSite(0, 1, 0.3, 0.7))
    system.setVirtualSite(4, openmm.ThreeParticleAverageSite(0, 1, 2, 0.3, 0.5, 0.2))
    system.setVirtualSite(5, openmm.OutOfPlaneSite(0, 1, 2, 0.3, 0.5, 2))
    system.setVirtualSite(6, openmm.LocalCoordinatesSite([0, 1, 2], [1, 0, 0], [-1, 1, 0], [-1, 0, 1], axes[3]))
    system.setVirtualSite(7, openmm.SymmetrySite(2, *axes, False))
    system.addConstraint(0, 2, 0.2)
    bonds = openmm.HarmonicBondForce()
    bonds.addBond(0, 1, 0.1, 1)
    system.addForce(bonds)

    def settle(system, positions):
        context = reference_context(system, positions)
        context.applyConstraints(1e-12)
        return positions_of(context)

    positions = np.random.default_rng(1).normal(0, 0.1, (2, 8, 3))
    expected = np.vstack([settle(system, each) for each in positions])
    assert settle(fuse(system, topology, 2)[0], np.vstack(positions)) == pytest.approx(expected)


def test_the_force_outlives_a_system_that_was_not_kept():
    force = fuse(make_system("vacuum"), peptide().topology, 2)[1]
    gc.collect()
    assert (force.getNumCopies(), force.getNumResidues(), force.getName()) == (2, 5, "FragmentScaledForce")
