"""`ptopt benchmark --check`, and the check at the start of a run, with sound kernels and with broken ones."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from openmm_ptopt.engine import checks
from openmm_ptopt.engine.devices import choose_devices
from openmm_ptopt.engine.moves.move import STAGES
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.sample_molecule import Specimen, restrained_pair, standard_peptide
from openmm_ptopt.engine.segment import by_reference
from support.commands import ptopt
from support.gpu import in_process_of_its_own, require_opencl
from support.systems import DIPEPTIDE

SCENES = Path(__file__).with_name("scenes.py")
CHECK = ["benchmark", DIPEPTIDE, "--check", "--platform", "OpenCL", "--duration", "0.01s"]
(CPU,) = choose_devices("CPU")


def failed_checks(report):
    """The first word of each title that has a failure under it."""
    sections = re.findall(r"^(\w+) o[fn] the .*\n((?:  .*\n)+)", report, re.MULTILINE)
    titles = ["Forces", "Integrator", "Sampling", "Restraints", "Moves", "Forces", "Integrator"]
    assert [title for title, _ in sections] == titles, report
    return {title for title, rows in sections if "FAIL" in rows}


def broken(folder, right, wrong):
    """The start of a command that runs on a copy of the OpenCL library, in which a kernel's source is changed."""
    require_opencl()
    library = next(Path(binding.__file__).parent.glob("libPtOptOpenCL.*"))
    assert right in library.read_bytes() and len(right) == len(wrong)
    (folder / library.name).write_bytes(library.read_bytes().replace(right, wrong))
    return SCENES, "with_kernels_from", folder


@pytest.mark.slow
def test_sound_kernels_pass_and_the_summary_names_the_machine():
    require_opencl()
    done = ptopt(*CHECK)
    assert done.returncode == 0, done.stdout
    assert failed_checks(done.stdout) == set()
    assert re.search(r"openmm +8\..*Python.*OpenCL device.*against the CPU.*All checks passed", done.stdout, re.DOTALL)


@pytest.mark.slow
def test_a_broken_force_kernel_fails_the_check(tmp_path):
    status, log = in_process_of_its_own(*broken(tmp_path, b"stretch / r : 0", b"stretch * 9 : 0"), *CHECK)
    assert status == 1
    assert failed_checks(log) >= {"Forces", "Integrator"}


@pytest.mark.slow
def test_a_broken_restraint_fails_the_check(tmp_path):
    status, log = in_process_of_its_own(*broken(tmp_path, b"well.x * SIN(offset)", b"well.x * COS(offset)"), *CHECK)
    assert status == 1
    assert failed_checks(log) - {"Moves"} == {"Restraints"}  # the moves feel the restraints


@pytest.mark.slow
def test_a_broken_move_fails_the_check(tmp_path):
    status, log = in_process_of_its_own(*broken(tmp_path, b"FLIP_FORM ? -1 : 1", b"FLIP_FORM ? +1 : 1"), *CHECK)
    assert status == 1
    assert failed_checks(log) == {"Moves"}


@pytest.mark.slow
def test_broken_noise_starts_no_run(tmp_path):
    command = ["run", DIPEPTIDE, "--platform", "OpenCL", "--out", tmp_path / "run", "--time", "1ps"]
    status, log = in_process_of_its_own(*broken(tmp_path, b"0x1BD11BDA", b"0x1BD11BDB"), *command)
    assert status == 1
    assert re.search("OpenCL device.*does not compute what the CPU does.*velocities.*benchmark --check", log)
    assert not (tmp_path / "run").exists()


@pytest.fixture
def faulty(monkeypatch):
    """Makes a device of the CPU, on which the segments of a batch are first put through a function."""

    def make(fault):
        device, propagator = replace(CPU, name="faulty"), Specimen.propagator

        def tampered(specimen, where, *arguments, **options):
            made = propagator(specimen, where, *arguments, **options)
            if where is device:
                made.run = lambda segments: Propagator.run(made, fault(segments))
            return made

        monkeypatch.setattr(Specimen, "propagator", tampered)
        monkeypatch.setattr(checks, "yardstick", lambda _: CPU)
        return device

    return make


FAULTS = {
    "noise 2 % too strong": lambda batch: replace(batch, temperature=1.02**2 * batch.temperature),
    "one stream for all": lambda batch: replace(batch, key=batch.key[[0, 0, 0]]),
    "one temperature for all": lambda batch: replace(batch, temperature=batch.temperature[[0, 0, 0]]),
    "one row of scales for all": lambda batch: replace(batch, scales=batch.scales[[0, 0, 0]]),
}


@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_the_integrators_check_sees_noise_scales_and_copies(faulty, fault):
    deviations = checks.integrator(standard_peptide(), faulty(FAULTS.get(fault, replace)))
    assert all(each.passed for each in deviations) == (fault is None)


PARAMETER_FAULTS = {
    "one state for all": lambda batch: replace(batch, state=0 * batch.state + 1),
    "cosines 2 % too strong": lambda batch: replace(
        batch, parameters=by_reference(table * [1.02, 1, 1] for table in batch.parameters)
    ),
}


@pytest.mark.parametrize("fault", [None, *PARAMETER_FAULTS])
def test_the_restraints_check_sees_each_copys_parameters(faulty, fault):
    deviations = checks.restraints(restrained_pair(), faulty(PARAMETER_FAULTS.get(fault, replace)))
    assert all(each.passed for each in deviations) == (fault is None)


@pytest.mark.parametrize("astray", [0, 1, 2])
def test_the_check_of_moves_lets_one_copy_go_its_own_way_and_no_more(faulty, astray):
    device = faulty(lambda batch: replace(batch, key=batch.key + (batch.replica < astray)))
    counts, displacements, *_ = checks.moves(restrained_pair(), device)
    assert counts.passed == displacements.passed == (astray < 2)


def test_every_kind_of_move_succeeds_in_more_copies_than_the_check_lets_go(monkeypatch):
    outcomes, run = [], Propagator.run
    specimen = restrained_pair()
    monkeypatch.setattr(Propagator, "run", lambda *arguments: outcomes.append(run(*arguments)) or outcomes[-1])
    assert all(each.passed for each in checks.moves(specimen, CPU))
    accepted = outcomes[0].move_counts[..., STAGES.index("accepted")]
    assert np.count_nonzero(accepted, axis=0).min() > 2


def test_the_integrators_check_sees_a_constraint_that_is_not_held(monkeypatch):
    propagator = Specimen.propagator

    def loose(*arguments, **options):
        made = propagator(*arguments, **options)
        made._integrator.setConstraintTolerance(0.01)
        return made

    monkeypatch.setattr(Specimen, "propagator", loose)
    assert not checks.integrator(standard_peptide(), CPU)[-1].passed


@pytest.mark.parametrize("factor", [1, 1.5])
def test_the_sampling_check_sees_a_wrong_temperature(faulty, factor):
    device = faulty(lambda batch: replace(batch, temperature=factor * batch.temperature))
    assert {each.passed for each in checks.sampling(standard_peptide(), device, seconds=0)} == {factor == 1}


def test_a_run_on_the_cpu_checks_nothing(monkeypatch):
    monkeypatch.setattr(checks, "standard_peptide", pytest.fail)
    assert checks.check_before_run.__wrapped__(CPU, fused=True) is None
