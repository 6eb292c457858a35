"""CUDA without a GPU: OpenMM's own platform runs on a stand-in driver, and NVRTC compiles the sources it was given."""

import ctypes
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.gpu import FORCE_KERNELS, KERNELS, RESTRAINT_KERNEL, installed_file, script_environment

HERE = Path(__file__).parent
PAIR_KERNELS = FORCE_KERNELS[:3]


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


@pytest.fixture(scope="module")
def nvrtc():
    """Compiles a source with a list of options. Returns the PTX and the compiler's report."""
    library = ctypes.CDLL(str(installed_file("nvidia-cuda-nvrtc-cu12", "libnvrtc.so.12")))

    def read(program, what):
        size = ctypes.c_size_t()
        getattr(library, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        text = ctypes.create_string_buffer(size.value)
        getattr(library, f"nvrtcGet{what}")(program, text)
        return text.value.decode()

    def compile_(source, options):
        program = ctypes.c_void_p()
        assert library.nvrtcCreateProgram(ctypes.byref(program), source.encode(), None, 0, None, None) == 0
        words = (ctypes.c_char_p * len(options))(*(option.encode() for option in options))
        assert library.nvrtcCompileProgram(program, len(words), words) == 0, read(program, "ProgramLog")
        return read(program, "PTX"), read(program, "ProgramLog")

    return compile_


def details(journal, kind):
    return [detail for each, detail in journal if each == kind]


def our_programs(record):
    programs = zip(details(record["start"], "source"), details(record["start"], "options"), strict=True)
    return [(source, options) for source, options in programs if any(f"void {name}(" in source for name in KERNELS)]


@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
@pytest.mark.parametrize("architecture", ["sm_70", "sm_90"])
def test_kernels_compile_into_registers_alone(records, nvrtc, architecture, precision):
    ptx, report = "", ""
    for source, options in our_programs(records[precision]):
        kept = [option for option in options.split() if not option.startswith("-arch")]
        more_ptx, more_report = nvrtc(source, [*kept, f"-arch={architecture}", "--ptxas-options=-v"])
        ptx, report = ptx + more_ptx, report + more_report
    assert not re.search(r"\(\d+\): warning", report), report

    pattern = r"properties for (\w+)\s.*?(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    memory = {name: list(map(int, sizes)) for name, *sizes in re.findall(pattern, report, re.DOTALL)}
    bodies = dict(re.findall(r"\.entry (\w+)\((.*?)\n}", ptx, re.DOTALL))
    assert set(bodies) == KERNELS
    assert all(memory[name][1:] == [0, 0] for name in KERNELS), report
    assert all(memory[name][0] == 0 for name in PAIR_KERNELS), report
    assert not any("call" in bodies[name] for name in PAIR_KERNELS if precision != "double")

    expected = {"single": set(), "mixed": KERNELS - {*FORCE_KERNELS, RESTRAINT_KERNEL}, "double": KERNELS}[precision]
    assert {name for name, body in bodies.items() if ".f64" in body} == expected


def test_one_program_serves_any_number_of_copies(records):
    assert our_programs(records["mixed"]) == our_programs(records["allbonds 20"]) == our_programs(records["restrained"])


@pytest.mark.parametrize(("constraints", "integrator"), [("hbonds", "stepClusters"), ("allbonds", "stepNetworks")])
@pytest.mark.parametrize("copies", [2, 20])
def test_a_segment_is_three_uploads_and_then_six_launches_a_step(records, constraints, integrator, copies):
    """Scales, temperatures and keys go up. Nothing is compiled, downloaded or waited for."""
    step = [["launch", name] for name in ("clearFourBuffers", *FORCE_KERNELS, integrator)]
    record = records[f"{constraints} {copies}"]
    assert record["segment"] == [["upload", ""]] * 3 + step * 300
    assert len(details(record["energies"], "download")) == 1


def test_restraints_add_one_upload_to_a_segment_and_no_launch_to_a_step(records):
    step = [["launch", name] for name in ("clearFourBuffers", *PAIR_KERNELS, RESTRAINT_KERNEL, "stepClusters")]
    assert records["restrained"]["segment"] == [["upload", ""]] * 4 + step * 300
    assert len(details(records["restrained"]["energies"], "download")) == 1


@pytest.mark.parametrize("copies", [2, 20])
def test_a_trial_is_seven_launches_and_the_host_hears_of_none_before_the_last_step(records, copies):
    pricing = ["clearBuffer", "sumBornIntegrals", "computePairs", "computeBonded", "sumEnergies", "judgeMoves"]
    step = ["clearFourBuffers", *FORCE_KERNELS, "stepClusters"]
    expected = [["launch", name] for name in pricing + ["proposeMoves", *pricing] * 7 + step * 3]
    journal = records[f"hbonds {copies}"]["with moves"]
    first = journal.index(["launch", "sumBornIntegrals"]) - 1
    assert journal[first : first + len(expected)] == expected


def test_device_memory_is_linear_in_the_copies(records):
    one, two, twenty = (
        sum(map(int, details(records[key]["start"], "allocate"))) for key in ("mixed", "hbonds 2", "hbonds 20")
    )
    assert 0 < (twenty - two) / 18 < 1.2 * (two - one)


def test_all_gpus_are_chosen_and_each_needs_its_own_context(records):
    assert records["devices"] == [f"CUDA device {number} (stand-in, mixed precision)" for number in (0, 1)]
    assert "one device" in records["two devices"]
