"""Fixed fragments in explicit solvent, against the original System and against one that is scaled term by term."""

import copy
from functools import cache

import numpy as np
import openmm
import pytest
from openmm import app
from scipy.special import i0e

import openmm_ptopt as pt
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.general_states import ALLOWED, assert_refused, errors_off, evaluator, run
from support.systems import with_force

FILES = {
    "ff14SB": ("amber14/protein.ff14SB.xml", "amber14/tip3p.xml", "tip3p"),
    "ff19SB": ("amber19/protein.ff19SB.xml", "amber19/opc.xml", "tip4pew"),
}
LADDER = [300, 380, 470, 600]


@cache
def solvated(name="ff14SB"):
    """A charged peptide in a few dozen waters."""
    peptide, forcefield = pt.Model.from_sequence("ACE-Lys-Ala-NME"), app.ForceField(*FILES[name][:2])
    modeller = app.Modeller(peptide.topology, peptide.positions)
    modeller.addSolvent(forcefield, FILES[name][2], boxSize=openmm.Vec3(1.9, 1.9, 1.9), neutralize=False)
    modeller.delete(list(modeller.topology.residues())[60:])
    system = forcefield.createSystem(modeller.topology, app.PME, 0.7, constraints=app.HBonds)
    return pt.Model(modeller.topology, system, modeller.positions)


@pytest.fixture(scope="module", params=FILES)
def case(request, tmp_path_factory):
    """Two ladders at constant pressure, whose fragments overlap."""
    model, directory = solvated(request.param), tmp_path_factory.mktemp("water")
    method = pt.FragmentTempering(LADDER, fragment=["solute", "2"])
    run(directory, model, method, 4, steps=5, timestep=0.001, pressure=1, platform="CPU", minimize=False)
    return model, RunReader(directory)


def parameters_of(reader, state):
    return dict(zip(reader.settings.parameters, reader.snapshot.stage.states.parameters[state], strict=True))


def test_scale_one_gives_the_original_energies_and_forces(case):
    model, reader = case
    replica = reader.snapshot.replicas[2]
    energy, forces = evaluator(model.system)(replica.positions, box=replica.box)
    stored = evaluator(openmm.XmlSerializer.deserialize(reader.system_xml))
    found = stored(replica.positions, parameters_of(reader, 0), replica.box)
    assert found[0] == pytest.approx(energy, abs=1e-8)
    assert found[1] == pytest.approx(forces, abs=1e-8)
    assert replica.energy == pytest.approx(energy, abs=0.05)  # from another state, in single precision


def test_the_energy_predicted_for_each_rung_equals_a_fresh_evaluation(case):
    _, reader = case
    stored, last = evaluator(openmm.XmlSerializer.deserialize(reader.system_xml)), reader.samples(3)
    replica = reader.snapshot.replicas[6]
    fresh = [stored(replica.positions, parameters_of(reader, state), replica.box)[0] for state in range(8)]
    assert last.potential_energy[0, 6] + last.energy_shift[0, 6] == pytest.approx(fresh, abs=0.05)
    assert np.ptp(fresh[:4]) > 10 and np.ptp(fresh[4:]) > 1


def test_identical_states_always_swap(case):
    _, reader = case
    across = reader.samples().swap_probability[:, reader.settings.grid.pairs.tolist().index([0, 4])]
    assert across[~np.isnan(across)].tolist() == [1.0]


def scaled_by_hand(model, scale):
    """The whole solute: its charges, wells, proper torsions but for omega, and maps."""
    system, solute = copy.deepcopy(model.system), {a.index for a in model.topology.atoms() if a.residue.index < 4}
    bonds = {frozenset((a.index, b.index)) for a, b in model.topology.bonds()}
    omegas = set(map(frozenset, Stereochemistry(model.topology).peptide_bonds[:, 1:3].tolist()))
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            for atom in solute:
                charge, sigma, epsilon = force.getParticleParameters(atom)
                force.setParticleParameters(atom, charge * scale**0.5, sigma, epsilon * scale)
            for index in range(force.getNumExceptions()):
                a, b, product, sigma, epsilon = force.getExceptionParameters(index)
                force.setExceptionParameters(index, a, b, product * scale, sigma, epsilon * scale)
        for index in range(force.getNumTorsions() if isinstance(force, openmm.PeriodicTorsionForce) else 0):
            a, b, c, d, periodicity, phase, k = force.getTorsionParameters(index)
            if bonds.issuperset(map(frozenset, [(a, b), (b, c), (c, d)])) and frozenset((b, c)) not in omegas:
                force.setTorsionParameters(index, a, b, c, d, periodicity, phase, k * scale)
        for index in range(force.getNumMaps() if isinstance(force, openmm.CMAPTorsionForce) else 0):
            size, energies = force.getMapParameters(index)
            force.setMapParameters(index, size, np.array(energies._value) * scale)
    return system


def test_the_top_rung_has_the_forces_of_rest2(case):
    """Forces, since the dispersion correction of the energy stays that of the unscaled System."""
    model, reader = case
    replica, stored = reader.snapshot.replicas[3], evaluator(openmm.XmlSerializer.deserialize(reader.system_xml))
    _, expected = evaluator(scaled_by_hand(model, 0.5))(replica.positions, box=replica.box)
    assert stored(replica.positions, parameters_of(reader, 3), replica.box)[1] == pytest.approx(expected, abs=1e-6)
    assert ("FragmentMaps" in reader.system_xml) == ("CMAPTorsionForce" in openmm.XmlSerializer.serialize(model.system))


def test_a_run_in_water_resumes(case):
    _, reader = case
    with pt.ReplicaExchange.resume(reader.directory, platform="CPU", workers=1) as exchange:
        assert exchange.run(0.025)
    assert np.all(RunReader(reader.directory).samples(4).energy_shift[..., [0, 4]] == 0)


@pytest.mark.slow
def test_the_rungs_of_one_torsion_have_their_exact_free_energies(tmp_path):
    """Four atoms whose only soft term is k (1 + cos), so that a rung's partition function is a Bessel function."""
    topology, system, k = app.Topology(), openmm.System(), 8.0
    residue = topology.addResidue("BUT", topology.addChain())
    atoms = [topology.addAtom(f"C{number}", app.element.carbon, residue) for number in range(4)]
    pairs, bonds, angles = openmm.NonbondedForce(), openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    torsions = openmm.PeriodicTorsionForce()
    torsions.addTorsion(0, 1, 2, 3, 1, 0, k)
    for _ in atoms:
        pairs.addParticle(0, 0.1, 0)
        system.addParticle(12)
    for atom in range(3):
        topology.addBond(atoms[atom], atoms[atom + 1])
        bonds.addBond(atom, atom + 1, 0.15, 10_000)
    for atom in range(2):
        angles.addAngle(atom, atom + 1, atom + 2, 1.7, 100)
    for force in (pairs, bonds, angles, torsions):
        system.addForce(force)
    model = pt.Model(topology, system, 0.15 * np.array([[0, 1, 0], [0, 0, 0], [1, 0, 0], [1, -1, 0.1]]))
    method = pt.FragmentTempering([300, 600, 1500], fragment="solute")
    result = run(tmp_path / "run", model, method, 500, steps=25, timestep=0.008, friction=5)
    barriers = k / (BOLTZMANN * np.array([300, 600, 1500]))
    found, exact = result.state_free_energies(), np.log(i0e(barriers[0]) / i0e(barriers))
    assert errors_off(found, exact) < ALLOWED and found.error.max() < 0.1
    assert "Effective temperature (K)" in result.write_tables(tmp_path)[0].read_text()
    assert all(path.exists() for path in result.export_openmmtools(tmp_path / "store.nc"))


def test_what_cannot_be_scaled_in_water_is_refused_before_anything_is_written(tmp_path):
    def method(**options):
        return pt.FragmentTempering(LADDER, **options)

    foreign = with_force(solvated(), openmm.RBTorsionForce())
    assert_refused(tmp_path, "cannot move", solvated(), method(lengths=2))
    assert_refused(tmp_path, "never scaled", solvated(), method(fragment="2", terms="all"))
    assert_refused(tmp_path, "RBTorsionForce cannot be scaled", foreign, method(fragment="2"))
    assert_refused(tmp_path, "no such force", solvated(), method(fragment="2", unscaled="Other"))
