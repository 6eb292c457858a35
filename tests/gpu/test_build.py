"""Which GPU platforms CMake builds."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import openmm

from support.gpu import require


def test_a_platform_without_headers_is_left_out(compiler, tmp_path):
    """OpenMM's wheel for aarch64 has none for HIP."""
    cmake = shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    require(cmake, "CMake is not installed")
    headers = Path(openmm.version.openmm_library_path).parent / "include" / "openmm"
    shutil.copytree(headers, tmp_path / "include" / "openmm", ignore=shutil.ignore_patterns("hip"))
    settings = {
        "OPENMM_INCLUDE_DIR": tmp_path / "include",
        "Python_EXECUTABLE": sys.executable,
        "SWIG_EXECUTABLE": "swig",  # which only a build would run
        "CMAKE_EXPORT_COMPILE_COMMANDS": "ON",
    }
    command = [cmake, "-S", Path(__file__).parents[2] / "plugin", "-B", tmp_path / "build"]
    done = subprocess.run([*command, *(f"-D{k}={v}" for k, v in settings.items())], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Leaving out HIP" in done.stdout
    commands = (tmp_path / "build" / "compile_commands.json").read_text()
    assert set(re.findall(r"PLATFORM_CLASS=(\w+)", commands)) == {"CudaPlatform", "OpenCLPlatform"}
