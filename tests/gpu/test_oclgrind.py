"""Oclgrind simulates an OpenCL device, and reports data races, divergent barriers and accesses out of bounds."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.gpu import KERNELS, require, script_environment

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def naming_launches(tmp_path_factory, compiler):
    """The start of a command that names its launches. Oclgrind preloads its own library, and ours must come first."""
    library = tmp_path_factory.mktemp("preload") / "name_launches.so"
    subprocess.run([compiler, "-shared", "-fPIC", "-o", library, HERE / "name_launches.cpp"], check=True)
    return ["sh", "-c", 'LD_PRELOAD="$0:$LD_PRELOAD" exec "$@"', library]


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
def test_every_kernel_is_clean(tmp_path, naming_launches, precision):
    require(shutil.which("oclgrind"), "Oclgrind is not installed (Debian's oclgrind)")
    log = tmp_path / "oclgrind.log"
    checks = ["--data-races", "--uniform-writes", "--check-api", "--log", log]
    checks += ["--build-options", "-cl-opt-disable"]  # Oclgrind lacks some of the optimizer's intrinsics
    script = [*naming_launches, sys.executable, HERE / "exercise_kernels.py", precision]
    done = subprocess.run(["oclgrind", *checks, *script], env=script_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(re.findall(r"Launched (\w+)", done.stderr)) >= KERNELS
    assert log.read_text() == ""
    simulated, reference = json.loads(re.search(r"^\[\[.*\]\]$", done.stdout, re.MULTILINE)[0])
    assert simulated == pytest.approx(reference, rel=1e-4, abs=0.1, nan_ok=True)
