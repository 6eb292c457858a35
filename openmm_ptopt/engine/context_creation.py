"""What surrounds the making of a Context: a GPU's pool of threads, and advice when a driver refuses."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import openmm

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.errors import InputError
from openmm_ptopt.versions import installed_version

_THREADS = "OPENMM_CPU_THREADS"
_NVRTC_PACKAGES = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}  # by CUDA's major version


class DeviceBusy(InputError):
    """A GPU that takes no further Context. Another platform would find it just as busy."""


@contextmanager
def opening(device: Device) -> Iterator[None]:
    """Make one Context within the block."""
    try:
        with nullcontext() if device.on_host else _pool_of_one():
            yield
    except openmm.OpenMMException as error:
        cause = f"OpenMM cannot set up the System on {device.name}: {error}"
        if "device could not be loaded" in cause:
            raise DeviceBusy(
                f"{cause}. The GPU is out of memory, or it is in exclusive compute mode and in use. That mode allows "
                "one Context: start no more workers and ranks than there are GPUs, or name free ones with --devices."
            ) from error
        raise InputError(f"{cause}. {_ptx_advice()}" if "UNSUPPORTED_PTX_VERSION" in cause else cause) from error


def cuda_driver_version() -> tuple[int, int] | None:
    """The newest CUDA whose programs NVIDIA's driver takes, if there is such a driver."""
    version = ctypes.c_int()
    try:
        ctypes.CDLL("libcuda.so.1").cuDriverGetVersion(ctypes.byref(version))
    except OSError:
        return None
    return version.value // 1000, version.value % 1000 // 10


@contextmanager
def _pool_of_one() -> Iterator[None]:
    """Each download of positions wakes a GPU Context's whole pool, by default a thread a core. No property sets it."""
    before = os.environ.get(_THREADS)
    os.environ[_THREADS] = "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_THREADS, None)
        else:
            os.environ[_THREADS] = before


def _ptx_advice() -> str:
    major, minor = cuda_driver_version() or (0, 0)
    if major not in _NVRTC_PACKAGES:
        return "NVIDIA's driver is older than the CUDA compiler that OpenMM uses. Update the driver."
    installed = [each for each in _NVRTC_PACKAGES if installed_version(f"OpenMM-CUDA-{each}") != "not installed"]
    compiler = f"'{_NVRTC_PACKAGES[major]}<{major}.{minor + 1}'"  # not every driver has a compiler of its own number
    if not installed:
        command = f"conda install -c conda-forge 'cuda-version<={major}.{minor}'"
    elif installed == [major]:
        command = f"pip install {compiler}"
    else:  # the two packages hold the same files
        packages = " ".join(f"OpenMM-CUDA-{each}" for each in installed)
        extra = f"'openmm[cuda{major}]=={openmm.version.short_version}'"
        command = f"pip uninstall -y {packages} && pip install {extra} {compiler}"
    return f"NVIDIA's driver takes CUDA {major}.{minor} at most, and OpenMM's compiler is newer. Run: {command}"
