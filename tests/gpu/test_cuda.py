"""CUDA without a GPU: OpenMM's own platform runs on a stand-in driver, and NVRTC compiles the sources it was given."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.cuda import compile_for, read_resources
from support.gpu import FORCE_KERNELS, KERNELS, LARGE_FORCE_KERNELS, script_environment

HERE = Path(__file__).parent
PAIR_KERNELS = {*FORCE_KERNELS, *LARGE_FORCE_KERNELS}
CLEAR = ["launch", "clearTwoBuffers"]


@pytest.fixture(scope="module")
def records(standin_driver):
    done = subprocess.run(
        [sys.executable, HERE / "record_cuda.py", standin_driver],
        env=script_environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def details(journal, kind):
    return [detail for each, detail in journal if each == kind]


def our_programs(record):
    programs = zip(details(record["start"], "source"), details(record["start"], "options"), strict=True)
    return [(source, options) for source, options in programs if any(f"void {name}(" in source for name in KERNELS)]


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
@pytest.mark.parametrize("architecture", ["sm_70", "sm_90"])
def test_kernels_compile_into_registers_alone(records, architecture, precision):
    programs = [compile_for(architecture, *program) for program in our_programs(records[precision])]
    ptx, report = "".join(each.ptx for each in programs), "".join(each.report for each in programs)
    assert not re.search(r"\(\d+\): warning", report), report

    resources = read_resources(report)
    bodies = dict(re.findall(r"\.entry (\w+)\((.*?)\n}", ptx, re.DOTALL))
    assert set(bodies) == KERNELS
    assert all(resources[name].spilled == 0 for name in KERNELS), report
    # In double precision, the library's sines for the bonded terms have a stack.
    assert all(resources[name].stack == 0 for name in PAIR_KERNELS if (name, precision) != ("computeTerms", "double"))
    assert not any("call" in bodies[name] for name in PAIR_KERNELS if precision != "double")

    expected = {"single": set(), "mixed": KERNELS - PAIR_KERNELS, "double": KERNELS}[precision]
    assert {name for name, body in bodies.items() if ".f64" in body} == expected


@pytest.mark.slow
@pytest.mark.parametrize("architecture", ["sm_80", "sm_89"])
def test_the_six_groups_that_openmm_launches_for_a_multiprocessor_fit_on_it(records, architecture):
    """It has 65,536 registers, which a thread takes in eights, and at least 100 KB, of which a group loses one."""
    forces = next(program for program in our_programs(records["mixed"]) if "void computeTerms(" in program[0])
    resources = read_resources(compile_for(architecture, *forces).report)
    for name in PAIR_KERNELS:
        assert 6 * 128 * 8 * math.ceil(resources[name].registers / 8) <= 65536, name
        assert 6 * (resources[name].shared + 1024) <= 100 * 1024, name
        assert resources[name].spilled == 0, name


@pytest.mark.slow
def test_one_program_serves_any_number_of_copies(records):
    assert our_programs(records["mixed"]) == our_programs(records["allbonds 20"]) == our_programs(records["restrained"])


def launches(*names):
    return [["launch", name] for name in names]


@pytest.mark.slow
@pytest.mark.parametrize(("constraints", "integrator"), [("hbonds", "stepClusters"), ("allbonds", "stepNetworks")])
@pytest.mark.parametrize("copies", [2, 20])
def test_a_segment_is_three_uploads_and_then_four_launches_a_step(records, constraints, integrator, copies):
    """Scales, temperatures and keys go up. Nothing is compiled, downloaded or waited for."""
    record = records[f"{constraints} {copies}"]
    assert record["segment"] == [["upload", ""]] * 3 + [CLEAR] + launches(*FORCE_KERNELS, integrator) * 300
    assert len(details(record["energies"], "download")) == 1


@pytest.mark.slow
def test_restraints_add_one_upload_to_a_segment_and_no_launch_to_a_step(records):
    steps = launches(*FORCE_KERNELS, "stepClusters") * 300
    assert records["restrained"]["segment"] == [["upload", ""]] * 4 + [CLEAR] + steps
    assert len(details(records["restrained"]["energies"], "download")) == 1


@pytest.mark.slow
def test_a_large_molecule_keeps_no_slopes(records):
    assert details(records["large"]["segment"], "launch")[-4:] == [*LARGE_FORCE_KERNELS, "stepClusters"]


@pytest.mark.slow
@pytest.mark.parametrize("copies", [2, 20])
def test_a_trial_is_five_launches_and_the_host_hears_of_none_before_the_last_step(records, copies):
    pricing = launches("sumBornIntegrals", "computeTerms", "sumEnergies", "judgeMoves")
    expected = (
        pricing + (launches("proposeMoves") + pricing) * 7 + [CLEAR] + launches(*FORCE_KERNELS, "stepClusters") * 3
    )
    journal = records[f"hbonds {copies}"]["with moves"]
    first = journal.index(pricing[0])
    assert journal[first : first + len(expected)] == expected


@pytest.mark.slow
def test_device_memory_is_linear_in_the_copies(records):
    one, two, twenty = (
        sum(map(int, details(records[key]["start"], "allocate"))) for key in ("mixed", "hbonds 2", "hbonds 20")
    )
    assert 0 < (twenty - two) / 18 < 1.2 * (two - one)


@pytest.mark.slow
def test_all_gpus_are_chosen_and_each_needs_its_own_context(records):
    assert records["devices"] == [f"CUDA device {number} (stand-in, mixed precision)" for number in (0, 1)]
    assert "one device" in records["two devices"]
