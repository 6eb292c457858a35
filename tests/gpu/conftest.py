import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.gpu import installed_file, require


@pytest.fixture(scope="session")
def compiler():
    found = shutil.which(os.environ.get("CXX", "c++"))
    require(found, "there is no C++ compiler")
    return found


@pytest.fixture(scope="session")
def standin_driver(tmp_path_factory, compiler):
    """A folder with stand-ins for the libraries that OpenMM's CUDA platform needs."""
    installed_file("OpenMM-CUDA-12", "libOpenMMCUDA.so")
    folder = tmp_path_factory.mktemp("driver")
    (folder / "empty.cpp").write_text("void nothing() {}")
    standin = Path(__file__).with_name("standin_cuda.cpp")
    for name, source in {"libcuda.so.1": standin, "libnvrtc.so.12": "empty.cpp", "libcufft.so.11": "empty.cpp"}.items():
        link = ["-shared", "-fPIC", f"-Wl,-soname,{name}", *(["-Wl,--default-symver"] if source != standin else [])]
        subprocess.run([compiler, *link, "-o", name, source], cwd=folder, check=True)
    return folder
