"""Restraints as terms of the fused force, against the stock forces that they are made from."""

import re

import numpy as np
import openmm
import pytest
from openmm import XmlSerializer

import openmm_ptopt as pt
from openmm_ptopt.engine.fusing import NotFusable, fuse
from openmm_ptopt.engine.plugin import FragmentScaledForce
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.parameters.restraint_forces import confinement_force, distance_force
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.plugin_systems import (
    PARAMETERS,
    conformations,
    energy_of,
    find,
    forces_of,
    keep_only,
    make_system,
    particles,
    peptide,
    reference_context,
    relative_error,
    restrained,
    shake,
    uneven_scales,
)
from support.statistics import by_state, deviation
from support.systems import dipeptide, with_force

# For three copies, in the order of PARAMETERS. The second has no confinement to speak of, and no named strength.
SETS = np.array([[0.05, 80, 0.2, -3, 5], [9, 0, 1, 1, 0], [0.2, 10, 2.5, 14, 40]])
ALLOWED = 4.5  # standard errors


def only_restraints():
    return restrained(keep_only(make_system("vacuum")))


def three_conformations():
    return [conformations()["compact"], conformations()["extended"], shake(conformations()["compact"], 0.05) + 3]


def stock_results(system, positions, values):
    context = reference_context(system, positions)
    for name, value in zip(PARAMETERS, values, strict=True):
        context.setParameter(name, value)
    return energy_of(context), forces_of(context)


def three_copies(make_context=reference_context):
    fused, force = fuse(only_restraints(), peptide().topology, 3)
    return make_context(fused, np.vstack(three_conformations())), force


def test_each_copy_has_the_stock_energy_and_forces_of_its_own_parameters(target):
    context, force = three_copies(target.context)
    assert force.getParameterNames() == list(PARAMETERS)
    force.setCopyParameters(context, SETS)
    stock = only_restraints()
    expected = [[stock_results(stock, positions, values) for values in SETS] for positions in three_conformations()]
    energies = np.array([[energy for energy, _ in row] for row in expected])
    assert force.getRestraintEnergies(context, SETS) == pytest.approx(energies, rel=target.tolerance)
    assert force.getEnergies(context)[0] == pytest.approx(energies.diagonal(), rel=target.tolerance)
    assert energy_of(context) == pytest.approx(energies.trace(), rel=target.tolerance)
    for copy, forces in enumerate(np.split(forces_of(context), 3)):
        assert relative_error(forces, expected[copy][copy][1]) < target.tolerance


def test_restraints_add_to_a_scaled_molecule_but_to_none_of_its_residues(target):
    results, positions = [], np.vstack(three_conformations()[:2])
    for system in (make_system("CMAP"), restrained(make_system("CMAP"))):
        fused, force = fuse(system, peptide().topology, 2)
        context = target.context(fused, positions)
        force.setResidueScales(context, uneven_scales(2))
        results.append((*force.getEnergies(context), forces_of(context)))
    totals, residues, forces = (with_them - without for without, with_them in zip(*results, strict=True))
    expected = [stock_results(only_restraints(), each, PARAMETERS.values()) for each in np.split(positions, 2)]
    assert totals == pytest.approx([energy for energy, _ in expected], rel=target.tolerance)
    assert residues == pytest.approx(0, abs=100 * target.tolerance)
    assert relative_error(forces, np.vstack([each for _, each in expected])) < target.tolerance


def test_whichever_was_set_last_holds(target):
    context, force = three_copies(target.context)

    def assert_values(expected):
        priced = force.getRestraintEnergies(context, expected).trace()
        assert energy_of(context) == pytest.approx(priced, rel=target.tolerance)
        assert np.array_equal(force.getCopyParameters(context), expected)

    context.setParameter("window", 1.5)
    assert_values([list((PARAMETERS | {"window": 1.5}).values())] * 3)
    force.setCopyParameters(context, SETS)
    assert_values(SETS)
    assert np.isnan(context.getParameter("window"))
    context.setParameter("window", 1.5)
    assert_values(np.where([name == "window" for name in PARAMETERS], 1.5, SETS))
    force.setCopyParameters(context, SETS[0])
    assert_values(SETS[[0, 0, 0]])
    assert context.getParameter("window") == SETS[0, 2]


def test_values_that_a_checkpoint_cannot_hold_must_be_set_again():
    context, force = three_copies()
    force.setCopyParameters(context, SETS)
    before = energy_of(context)
    context.reinitialize(preserveState=True)
    with pytest.raises(openmm.OpenMMException, match="call setCopyParameters again"):
        energy_of(context)
    force.setCopyParameters(context, SETS)
    assert energy_of(context) == before


def test_a_parameter_reaches_a_stock_force_that_shares_it():
    system, shared = only_restraints(), openmm.CustomExternalForce("spring*x^2")
    shared.addGlobalParameter("spring", PARAMETERS["spring"])
    shared.addParticle(0)
    system.addForce(shared)
    fused, force = fuse(system, peptide().topology)
    context = reference_context(fused, conformations()["extended"])
    force.setCopyParameters(context, SETS[:1])
    assert energy_of(context) == pytest.approx(stock_results(system, conformations()["extended"], SETS[0])[0])


def test_centres_may_have_weights_of_their_own():
    system = only_restraints()
    find(system, openmm.CustomCentroidBondForce).setGroupParameters(1, [0, 9, 9, 30], [1, 2, 3, 4])
    fused, _ = fuse(system, peptide().topology, 1)
    found, expected = (reference_context(each, conformations()["extended"]) for each in (fused, system))
    assert fused.getNumForces() == 1
    assert relative_error(forces_of(found), forces_of(expected)) < 1e-10


@pytest.mark.parametrize(
    "alter",
    [
        lambda force: force.setEnergyFunction(force.getEnergyFunction().replace("0.5*", "0.6*")),
        lambda force: force.addGlobalParameter("unused", 1),
        lambda force: force.addEnergyParameterDerivative("radius"),
    ],
)
def test_an_altered_restraint_stays_stock(alter):
    system = only_restraints()
    alter(find(system, openmm.CustomCentroidBondForce))
    with pytest.raises(NotFusable, match="does not cover this System's CustomCentroidBondForce,"):
        fuse(system, peptide().topology, 2)


def test_restraints_survive_xml():
    context, force = three_copies()
    restored = XmlSerializer.clone(context.getSystem())
    twin, other = (
        FragmentScaledForce.cast(restored.getForce(0)),
        reference_context(restored, np.vstack(three_conformations())),
    )
    assert dict(other.getParameters()) == PARAMETERS
    assert np.array_equal(twin.getRestraintEnergies(other, SETS), force.getRestraintEnergies(context, SETS))


def test_xml_from_before_restraints_is_read():
    xml = XmlSerializer.serialize(fuse(make_system("vacuum"), peptide().topology)[1])
    old, removed = re.subn(r"<(Parameters|Restraints)/>", "", xml.replace('version="2"', 'version="1"'))
    assert removed == 2
    assert XmlSerializer.serialize(XmlSerializer.deserialize(old)) == xml


def test_mistakes_are_named():
    context, force = three_copies()
    with pytest.raises(InputError, match=r"\(copies, names\) = \(3, 5\), not \(2, 5\)"):
        force.setCopyParameters(context, SETS[:2])
    with pytest.raises(InputError, match=r"\(sets, names\) = \(3, 5\), not \(3, 4\)"):
        force.getRestraintEnergies(context, SETS[:, :4])
    with pytest.raises(InputError, match="finite"):
        force.setCopyParameters(context, SETS * np.nan)
    system = only_restraints()
    system.addForce(distance_force(system, [(0, 1)], k="spring", target=1, defaults={"spring": 1}))
    with pytest.raises(InputError, match=r"'spring' the defaults 50\.0 and 1\.0"):
        fuse(system, peptide().topology)


def test_a_fragment_run_needs_no_unscaled_for_a_restraint(tmp_path):
    model = with_force(dipeptide(), distance_force(dipeptide().system, [(1, 18)], k=1e4, target=0.5))
    method, dynamics = pt.FragmentTempering([300, 400], 2), pt.Dynamics(steps_per_cycle=10)
    with pt.ReplicaExchange(model, method, tmp_path, dynamics=dynamics, seed=1, platform="CPU", workers=1) as exchange:
        exchange.run(0.2)
    result = pt.Result(tmp_path)
    context = reference_context(model.system, result.lowest_energy_structure().xyz[0].astype(float))
    assert result.lowest_energy == pytest.approx(energy_of(context), abs=0.05)


@pytest.mark.slow
def test_a_confined_pair_of_particles_has_its_exact_distribution(tmp_path):
    """At a distance r, the particles of masses 10 and 30 are 3r/4 and r/4 from their centre."""
    system, topology = particles([10, 30])
    system.addForce(confinement_force(system, [[0], [1]], k=200, radius=0.15))
    model, ladder = pt.Model(topology, system, np.array([[0, 0, 0], [0.3, 0, 0]])), np.array([300.0, 600.0])
    options = {"dynamics": pt.Dynamics(timestep=0.02, friction=2, steps_per_cycle=50), "frame_interval": 1}
    with pt.ReplicaExchange(model, pt.Tempering(ladder), tmp_path, seed=1, platform="CPU", workers=1, **options) as run:
        run.run(2000)
    reader = RunReader(tmp_path)
    frames = np.array(list(reader.frames([(frame, slice(None)) for frame in range(len(reader.frame_cycles()))])))
    distances = np.linalg.norm(frames[:, :, 0] - frames[:, :, 1], axis=-1)
    sampled = by_state(distances, reader.samples().state[reader.frame_cycles()], 2)[20:, :, 0]

    def largest_deviation(k):
        """Of the shares of the samples below each temperature's exact quantiles."""
        r, shares = np.linspace(0, 3, 30001), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
        energy = sum(k / 2 * np.maximum(0, lever * r - 0.15) ** 2 for lever in (0.75, 0.25))
        below = np.cumsum(r**2 * np.exp(-energy / (BOLTZMANN * ladder[:, None])), axis=1)
        quantiles = np.array([np.interp(shares, each / each[-1], r) for each in below])
        return deviation(sampled[..., None] < quantiles, shares)

    assert largest_deviation(200) < ALLOWED < largest_deviation(140)
