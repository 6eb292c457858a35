import os
import shutil

import pytest

from support.cuda import build_standin_driver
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
    build_standin_driver(folder, compiler)
    return folder
