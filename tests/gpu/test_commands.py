"""`ptopt run` and `ptopt benchmark` on OpenCL."""

import re

import numpy as np
import pytest

from openmm_ptopt.storage.reader import RunReader
from support.commands import ptopt
from support.gpu import require_opencl
from support.systems import DIPEPTIDE, assert_same_run

JOB = [DIPEPTIDE, "--replicas", 4, "--seed", 3, "--steps-per-cycle", 10, "--frame-interval", "0.08ps"]


def succeed(*arguments):
    done = ptopt(*arguments)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_a_run_begun_on_opencl_is_the_cpus_run_and_resumes_there(tmp_path):
    require_opencl()
    begun = succeed("run", *JOB, "--out", tmp_path / "gpu", "--time", "0.2ps", "--platform", "opencl")
    assert re.search(r"OpenCL device \d+ .*4 replicas in each Context", begun.stderr)
    assert "fused kernel" in begun.stderr
    assert "Platform: CPU" in succeed("resume", tmp_path / "gpu", "--time", "0.4ps", "--platform", "CPU").stderr
    succeed("run", *JOB, "--out", tmp_path / "cpu", "--time", "0.4ps", "--platform", "CPU")

    # The noise is the same stream everywhere, so only rounding parts the two runs.
    mixed, plain = RunReader(tmp_path / "gpu").samples(), RunReader(tmp_path / "cpu").samples()
    assert mixed.potential_energy.shape == (10, 4)
    assert len(np.unique(mixed.state, axis=0)) > 1
    np.testing.assert_array_equal(mixed.state, plain.state)
    np.testing.assert_allclose(mixed.potential_energy, plain.potential_energy, atol=0.2)


@pytest.mark.slow
def test_the_samples_do_not_depend_on_how_replicas_are_packed(tmp_path):
    require_opencl()
    succeed("run", *JOB, "--out", tmp_path / "one", "--time", "0.4ps", "--platform", "OpenCL")
    succeed("run", *JOB, "--out", tmp_path / "two", "--time", "0.2ps", "--platform", "OpenCL", "--workers", 2)
    succeed("resume", tmp_path / "two", "--time", "0.4ps", "--platform", "OpenCL", "--workers", 3)
    assert_same_run(tmp_path / "one", tmp_path / "two")


def rows_of(report):
    rows = re.findall(r"^(OpenMM|ptopt) +(\d.*)$", report, re.MULTILINE)
    return [(side, *map(float, numbers.replace("x", "").split())) for side, numbers in rows]


@pytest.mark.slow
def test_the_benchmark_sets_copies_beside_stock_openmm():
    require_opencl()
    report = succeed("benchmark", DIPEPTIDE, "--platform", "OpenCL", "--copies", "1,4", "--duration", "0.05s").stdout
    stock, *ours = rows_of(report)
    assert [row[:2] for row in (stock, *ours)] == [("OpenMM", 1), ("ptopt", 1), ("ptopt", 4)]
    for _, copies, total, each, ratio, error in ours:
        assert (each, ratio) == pytest.approx((total / copies, total / stock[2]), rel=0.05, abs=0.1)
        assert 0 < error < 1e-4


def test_the_benchmark_takes_one_copy_on_the_cpu():
    report = succeed("benchmark", DIPEPTIDE, "--platform", "CPU", "--solvent", "obc2", "--duration", "0.05s").stdout
    assert "CPU, one core" in report
    assert [row[:2] for row in rows_of(report)] == [("OpenMM", 1), ("ptopt", 1)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--copies", "0"], "copies cannot be"),
        (["--copies", "eight"], "copies cannot be"),
        (["--copies", ","], "copies cannot be"),
        (["--copies", "1000000"], "too many"),
        (["--check", "--copies", "2"], "Leave out --copies"),
        (["--duration", "-1"], "must be positive"),
        (["--platform", "Metal"], "no platform"),
    ],
)
def test_the_benchmark_explains_mistakes(flags, message):
    done = ptopt("benchmark", DIPEPTIDE, *flags)
    assert done.returncode == 2
    assert message in done.stderr
