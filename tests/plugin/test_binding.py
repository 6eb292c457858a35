"""The Python side of the plugin: serialization, units, mistakes, threads and the choice of instruction set."""

import copy
import pickle
import sys
import threading
import time
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import XmlSerializer, unit

from openmm_ptopt.engine import native
from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.native import require_same_series
from openmm_ptopt.engine.plugin import FragmentScaledForce, ReplicaLangevinIntegrator, instruction_set, instruction_sets
from openmm_ptopt.errors import InputError
from support.plugin_systems import (
    conformations,
    forces_of,
    make_system,
    particles,
    peptide,
    plain,
    reference_context,
    relative_error,
)

DUPLICATORS = [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]


def cpu_context(system, integrator):
    return openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"})


@pytest.mark.parametrize("solvent", ["GBn2", "HCT", "built-in", "distance", "CMAP"])
def test_a_fused_system_survives_xml(solvent):
    options = {"kappa": 1.0, "soluteDielectric": 2.0} if solvent == "HCT" else {}
    fused, force = fuse(make_system(solvent, **options), peptide().topology, 2, terms="soft")
    force.setForceGroup(4)
    restored = XmlSerializer.deserialize(XmlSerializer.serialize(fused))
    twin = FragmentScaledForce.cast(restored.getForce(0))
    positions = np.vstack([conformations()["compact"], conformations()["clashing"]])
    expected = force.getEnergies(reference_context(fused, positions))
    assert all(map(np.array_equal, twin.getEnergies(reference_context(restored, positions)), expected))
    assert twin.getForceGroup() == 4


@pytest.mark.parametrize(
    "duplicate", [*DUPLICATORS, lambda force: FragmentScaledForce.cast(XmlSerializer.clone(force))]
)
def test_a_duplicate_of_the_force_can_join_another_system(duplicate):
    fused, force = fuse(make_system("vacuum"), peptide().topology)
    twin, system = duplicate(force), particles([1] * fused.getNumParticles())[0]
    system.addForce(twin)
    positions = conformations()["compact"]
    expected = force.getResidueEnergies(reference_context(fused, positions))
    assert np.array_equal(twin.getResidueEnergies(reference_context(system, positions)), expected)


@pytest.mark.parametrize("duplicate", DUPLICATORS)
def test_a_duplicate_of_the_integrator_has_all_its_settings(duplicate):
    integrator = ReplicaLangevinIntegrator(300 * unit.kelvin, 500 / unit.nanosecond, 4 * unit.femtosecond, 2)
    integrator.setTemperatures(np.array([280.5, 400]) * unit.kelvin)
    integrator.setRandomKeys(np.array([2**64 - 1, 3], dtype=np.uint64))
    integrator.setConstraintTolerance(1e-7)
    context = reference_context(particles([1, 1])[0], np.zeros((2, 3)), integrator)
    context.getIntegrator().step(np.int64(3))
    twin = duplicate(integrator)
    assert plain(twin.getTemperatures()) == [280.5, 400]
    assert twin.getRandomKeys() == [2**64 - 1, 3]
    settings = plain(twin.getFriction()), plain(twin.getStepSize()), twin.getConstraintTolerance()
    assert settings == pytest.approx((0.5, 0.004, 1e-7))
    assert 'randomCounter="3"' in XmlSerializer.serialize(twin)


def test_only_our_classes_can_be_cast():
    assert ReplicaLangevinIntegrator.isinstance(XmlSerializer.clone(ReplicaLangevinIntegrator(300, 1, 0.001)))
    assert not ReplicaLangevinIntegrator.isinstance(openmm.VerletIntegrator(0.001))
    assert not FragmentScaledForce.isinstance(None)
    with pytest.raises(TypeError, match="not a FragmentScaledForce"):
        FragmentScaledForce.cast(openmm.NonbondedForce())


def test_xml_with_an_atom_that_does_not_exist_is_refused():
    xml = XmlSerializer.serialize(fuse(make_system("vacuum"), peptide().topology)[1])
    with pytest.raises(openmm.OpenMMException, match="atom that does not exist"):
        XmlSerializer.deserialize(xml.replace('p1="4"', 'p1="4000"'))


def test_keys_are_distinct_by_default():
    assert len({key for _ in range(2) for key in ReplicaLangevinIntegrator(300, 1, 0.001, 3).getRandomKeys()}) == 6


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("setTemperatures", [300], "each of the 2 copies"),
        ("setTemperatures", [300, -1], "must not be negative"),
        ("setTemperatures", [300, np.nan], "Cannot read"),
        ("setRandomKeys", [1, 2, 3], "each of the 2 copies"),
        ("setRandomKeys", [1, -2], "between 0 and"),
        ("setFriction", 3 * unit.kelvin, "Cannot read"),
    ],
)
def test_mistaken_settings(method, argument, message):
    with pytest.raises(InputError, match=message):
        getattr(ReplicaLangevinIntegrator(300, 1, 0.001, 2), method)(argument)


def test_copies_that_do_not_fit_the_system():
    with pytest.raises(openmm.OpenMMException, match="multiple of the number of copies"):
        cpu_context(particles([1] * 3)[0], ReplicaLangevinIntegrator(300, 1, 0.001, 2))
    system, _ = particles([1] * 4)
    system.addConstraint(1, 2, 0.1)
    with pytest.raises(openmm.OpenMMException, match="joins two copies"):
        cpu_context(system, ReplicaLangevinIntegrator(300, 1, 0.001, 2))


def test_nothing_runs_without_a_context_and_positions():
    fused, force = fuse(make_system("vacuum"), peptide().topology)
    integrator = ReplicaLangevinIntegrator(300, 1, 0.001)
    with pytest.raises(openmm.OpenMMException, match="not bound"):
        integrator.step(1)
    context = cpu_context(fused, integrator)
    for action in (lambda: integrator.step(1), lambda: force.getEnergies(context)):
        with pytest.raises(openmm.OpenMMException, match="positions have not been set"):
            action()


def test_other_threads_run_during_a_step():
    integrator = ReplicaLangevinIntegrator(300, 1, 0.001)
    context = reference_context(particles([1] * 100)[0], np.zeros((100, 3)), integrator)
    worker, counts = threading.Thread(target=integrator.step, args=(30000,)), set()
    worker.start()
    while worker.is_alive():
        counts.add(context.getStepCount())
        time.sleep(0.001)
    assert any(0 < count < 30000 for count in counts)


def test_the_cpu_kernel_keeps_its_precision_far_from_the_origin():
    fused, _ = fuse(make_system(), peptide().topology)
    positions = conformations()["compact"] + 1000
    context = cpu_context(fused, openmm.VerletIntegrator(0.001))
    context.setPositions(positions)
    assert relative_error(forces_of(context), forces_of(reference_context(fused, positions))) < 2e-5


def test_the_environment_chooses_the_instruction_set(monkeypatch):
    monkeypatch.delenv("PTOPT_INSTRUCTION_SET", raising=False)
    assert instruction_set() == instruction_sets()[0]
    monkeypatch.setenv("PTOPT_INSTRUCTION_SET", instruction_sets()[-1])
    assert instruction_set() == instruction_sets()[-1]
    monkeypatch.setenv("PTOPT_INSTRUCTION_SET", "mmx")
    with pytest.raises(InputError, match=f"'mmx'.*{instruction_sets()[0]}"):
        instruction_set()
    with pytest.raises(openmm.OpenMMException, match="'mmx'"):
        cpu_context(particles([1])[0], ReplicaLangevinIntegrator(300, 1, 0.001))


def test_a_source_folder_that_hides_the_installed_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openmm_ptopt.engine._native", None)
    monkeypatch.setattr(native, "__file__", str(Path(__file__).parents[2] / "openmm_ptopt/engine/native.py"))
    with pytest.raises(ImportError, match=r"imported the source in .*pip install -e"):
        native._load()
    monkeypatch.setattr(native, "__file__", "/site-packages/openmm_ptopt/engine/native.py")
    with pytest.raises(ImportError, match="force-reinstall"):
        native._load()


def test_another_minor_version_of_openmm_is_refused():
    require_same_series("8.6.1", "8.6.4")
    with pytest.raises(ImportError, match=r"built for OpenMM 8\.6\.1, but 8\.7\.0 is installed"):
        require_same_series("8.6.1", "8.7.0")
