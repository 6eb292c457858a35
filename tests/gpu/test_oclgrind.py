"""Oclgrind simulates an OpenCL device, and reports data races, divergent barriers and accesses out of bounds."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.gpu import KERNELS, require, script_environment


@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
def test_every_kernel_is_clean(tmp_path, precision):
    require(shutil.which("oclgrind"), "Oclgrind is not installed (Debian's oclgrind)")
    log = tmp_path / "oclgrind.log"
    checks = ["--data-races", "--uniform-writes", "--check-api", "--inst-counts", "--log", log]
    checks += ["--build-options", "-cl-opt-disable"]  # Oclgrind lacks some of the optimizer's intrinsics
    script = [sys.executable, Path(__file__).with_name("exercise_kernels.py"), precision]
    done = subprocess.run(["oclgrind", *checks, *script], env=script_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(re.findall(r"executed for kernel '(\w+)'", done.stdout)) >= KERNELS
    assert log.read_text() == ""
    simulated, reference = json.loads(re.search(r"^\[\[.*\]\]$", done.stdout, re.MULTILINE)[0])
    assert simulated == pytest.approx(reference, rel=1e-4, abs=0.1, nan_ok=True)
