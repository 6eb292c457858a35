"""HIP without a GPU: OpenMM's own platform runs on a stand-in runtime, and Debian's hipRTC compiles its sources."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from support.gpu import KERNELS, in_process_of_its_own

HERE = Path(__file__).parent
# Outside the environment, where it would make every run warn of a platform that does not load.
PLATFORM = HERE.parents[1] / "build" / "hip" / "OpenMM.libs" / "lib" / "plugins" / "libOpenMMHIP.so"


@pytest.fixture(scope="module")
def standin_runtime(tmp_path_factory):
    """A folder with the two libraries that OpenMM needs. One has all the functions, and the other their versions."""
    assert PLATFORM.exists(), "`make test-hip` fetches OpenMM's HIP platform"
    folder = tmp_path_factory.mktemp("runtime")
    (folder / "versions").write_text("hip_4.2 {}; hip_6.0 {};")
    for name, *inputs in (
        ["libhiprtc.so.6", HERE / "standin_hip.cpp"],
        ["libamdhip64.so.6", "-Wl,--version-script=versions", "-xc++", os.devnull],
    ):
        subprocess.run([os.environ.get("CXX", "c++"), "-shared", "-fPIC", "-o", name, *inputs], cwd=folder, check=True)
    return folder


def compile_with_hiprtc(source):
    """Not in this process, where it aborts."""
    status, printed = in_process_of_its_own(HERE / "hiprtc.py", source)
    assert status == 0, printed
    return json.loads(printed)


@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
@pytest.mark.parametrize(("architecture", "wavefront"), [("gfx90a", 64), ("gfx1030", 32)])
def test_kernels_compile_with_no_vector_spills(standin_runtime, tmp_path, architecture, wavefront, precision):
    status, log = in_process_of_its_own(
        *(HERE / "record_hip.py", PLATFORM, precision),
        LD_LIBRARY_PATH=standin_runtime,
        STANDIN_ARCHITECTURE=architecture,
        OPENMM_SAVE_TEMPS_PREFIX=f"{tmp_path}/",
        OPENMM_CACHE_DIR=tmp_path,  # keeps the empty modules out of the cache of real ones
    )
    assert status == 0, log
    ours = [file for file in tmp_path.glob("*.hip") if any(f"void {name}(" in file.read_text() for name in KERNELS)]
    programs = [compile_with_hiprtc(source) for source in ours]
    assert {program["amdhsa.target"] for program in programs} == {f"amdgcn-amd-amdhsa--{architecture}"}

    kernels = {kernel[".name"]: kernel for program in programs for kernel in program["amdhsa.kernels"]}
    assert set(kernels) == KERNELS
    assert {kernel[".wavefront_size"] for kernel in kernels.values()} == {wavefront}
    assert [name for name, kernel in kernels.items() if kernel[".vgpr_spill_count"]] == []
