"""Which hardware runs the dynamics: every real GPU that is visible, else the CPU."""

import ctypes
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from openmm_ptopt.errors import InputError
from openmm_ptopt.units import whole_number

PLATFORMS = ("CUDA", "HIP", "OpenCL", "CPU", "Reference")  # in order of preference
PRECISIONS = ("single", "mixed", "double")

REMEDIES = {
    "CUDA": "It needs an NVIDIA driver and the extra that matches it: pip install 'openmm-ptopt[cuda12]' or [cuda13].",
    "HIP": "It needs ROCm's lib folder on LD_LIBRARY_PATH, and the extra that matches that ROCm: "
    "pip install 'openmm-ptopt[hip6]' or [hip7].",
    "OpenCL": "It needs an OpenCL driver: the GPU vendor's, or pocl-opencl-icd to try it on a CPU.",
}
_HOST_PRECISIONS = {"CPU": ("single", "mixed"), "Reference": ("double",)}
_GENERIC_DRIVERS = ("Clover", "rusticl", "Portable Computing Language")  # may list a GPU that its vendor's lists too
VISIBILITY = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL")


@dataclass(frozen=True)
class Device:
    """One place for a Context. `batches` is true where many copies in one Context pay."""

    platform: str
    properties: dict[str, str]
    name: str
    batches: bool
    caveat: str = field(default="", compare=False)  # why a better platform was passed over

    @property
    def on_host(self) -> bool:
        return self.platform in _HOST_PRECISIONS

    def __hash__(self) -> int:
        return hash((self.platform, frozenset(self.properties.items())))


@dataclass(frozen=True)
class _Hardware:
    """A device as its driver lists it."""

    name: str
    address: dict[str, str]  # the Context properties that select it
    gpu: bool = True
    integrated: bool = False
    doubles: bool = True
    generic_driver: bool = False


def choose_devices(
    platform: str | None = None,
    devices: Sequence[int] | None = None,
    precision: str | None = None,
    *,
    without: Collection[str] = (),
) -> list[Device]:
    """All GPUs of the best platform not in `without`, or those numbered in `devices`; else one one-thread CPU Device.

    Numbers count the visible devices of a platform from 0, in the order of `available_devices`. An OpenCL device that
    is no GPU is used only if `platform` asks for OpenCL. The default precision is mixed, if the device has it.
    """
    precision = _spelled(precision, PRECISIONS, "precision")
    name = _spelled(platform, PLATFORMS, "platform") or _best_platform(precision, without)
    if name in _HOST_PRECISIONS:
        return [_host_device(name, devices, precision)]
    found = _hardware(name)
    if not found:
        raise InputError(_why_absent(name))
    numbers = _preferred(found) if devices is None else _checked(devices, name, found)
    return [_device(name, number, found[number], precision) for number in numbers]


def available_devices() -> list[Device]:
    """Every device that can be asked for, the preferred platforms first."""
    accelerators = [
        _device(platform, number, hardware, None)
        for platform in REMEDIES
        for number, hardware in enumerate(_hardware(platform))
    ]
    return accelerators + [_host_device(platform, None, None) for platform in _HOST_PRECISIONS]


def gpus_are_hidden() -> bool:
    """Each driver obeys its own variables only. Whoever empties one wants no GPU, by way of OpenCL either."""
    return any(os.environ.get(variable) in ("", "-1") for variable in VISIBILITY)


def load_failure(platform: str) -> str:
    """Why OpenMM's library for a platform is there but was not loaded, if that is so."""
    import openmm

    return next((text for text in openmm.Platform.getPluginLoadFailures() if f"OpenMM{platform}." in text), "")


def _spelled(given: str | None, names: Sequence[str], kind: str) -> str | None:
    if given is None:
        return None
    for name in names:
        if str(given).strip().lower() == name.lower():
            return name
    raise InputError(f"There is no {kind} {given!r}. Choose one of {', '.join(names)}.")


def _best_platform(precision: str | None, without: Collection[str]) -> str:
    for platform in ("CUDA", "HIP") if gpus_are_hidden() else REMEDIES:
        if platform not in without and any(hardware.gpu for hardware in _hardware(platform)):
            return platform
    if precision == "double":
        raise InputError("No GPU was found, and the CPU platform has no double precision. Ask for Reference (slow).")
    return "CPU"


def _host_device(platform: str, devices: Sequence[int] | None, precision: str | None) -> Device:
    if devices is not None:
        raise InputError(f"Devices were named, but the {platform} platform is in use, not a GPU. Leave them out.")
    if precision not in (None, *_HOST_PRECISIONS[platform]):
        raise InputError(f"The {platform} platform has no {precision} precision. Leave the precision out.")
    return Device(platform, {"Threads": "1"} if platform == "CPU" else {}, platform, batches=False)


def _device(platform: str, number: int, hardware: _Hardware, precision: str | None) -> Device:
    precision = precision or ("mixed" if hardware.doubles else "single")
    if precision != "single" and not hardware.doubles:
        raise InputError(f"{hardware.name} has no {precision} precision. Use single precision.")
    name = f"{platform} device {number} ({hardware.name}, {precision} precision)"
    return Device(platform, hardware.address | {"Precision": precision}, name, batches=True)


def _preferred(found: Sequence[_Hardware]) -> list[int]:
    """The best kind of device, since a cycle waits for the slowest; of one driver, since two may list the same GPU."""
    kinds = [
        (not each.gpu, each.integrated, each.generic_driver, each.address.get("OpenCLPlatformIndex")) for each in found
    ]
    return [number for number, kind in enumerate(kinds) if kind == min(kinds)]


def _checked(devices: Sequence[int], platform: str, found: Sequence[_Hardware]) -> list[int]:
    listing = ", ".join(f"{number} ({hardware.name})" for number, hardware in enumerate(found))
    if isinstance(devices, str) or not hasattr(devices, "__len__") or len(devices) == 0:
        raise InputError(f"Devices must be a list of numbers, such as [0, 1]. {platform} has {listing}.")
    numbers = [whole_number(number, "A device's number", minimum=0) for number in devices]
    for number in numbers:
        if number >= len(found):
            raise InputError(f"There is no {platform} device {number}. Choose from {listing}.{_visibility_note()}")
        if numbers.count(number) > 1:
            raise InputError(f"Device {number} is named twice. Name it once: one Context holds all its replicas.")
    return numbers


def _visibility_note() -> str:
    limits = [f"{variable}={os.environ[variable]!r}" for variable in VISIBILITY if variable in os.environ]
    return f" Only the devices in {' and '.join(limits)} are visible, and they count from 0." if limits else ""


def _why_absent(platform: str) -> str:
    cause = f" ({failure})" if (failure := load_failure(platform)) else ""
    return f"The {platform} platform has no device here{cause}. {REMEDIES[platform]}{_visibility_note()}"


def _hardware(platform: str) -> list[_Hardware]:
    """What the platform's driver lists, which leaves out the devices that its visibility variables hide."""
    found = [
        _Hardware(
            each["DeviceName"].strip(),
            {key: value for key, value in each.items() if key.endswith("Index")},
            generic_driver=each.get("OpenCLPlatformName") in _GENERIC_DRIVERS,
        )
        for each in _listed(platform)
    ]
    return [_with_opencl_traits(hardware) for hardware in found] if platform == "OpenCL" else found


def _listed(platform: str) -> list[dict[str, str]]:
    import openmm

    try:
        return [dict(properties) for properties in openmm.Platform.getPlatform(platform).getDevices()]
    except openmm.OpenMMException:  # not installed, or its driver is broken
        return []


def _with_opencl_traits(hardware: _Hardware) -> _Hardware:
    """OpenMM does not tell what kind a device is, so ask the OpenCL library that it is linked to."""
    from openmm.version import openmm_library_path

    cpu_type, gpu_type, type_query, unified_memory_query, doubles_query = 2, 4, 0x1000, 0x1035, 0x1032
    folder = Path(os.environ.get("OPENMM_PLUGIN_DIR") or Path(openmm_library_path) / "plugins")
    library = next(folder.glob("libOpenMMOpenCL.*"), None)
    opencl = ctypes.CDLL(str(library) if library else "libOpenCL.so.1")
    drivers, devices = (ctypes.c_void_p * 256)(), (ctypes.c_void_p * 256)()
    opencl.clGetPlatformIDs(len(drivers), drivers, None)
    driver = ctypes.c_void_p(drivers[int(hardware.address["OpenCLPlatformIndex"])])
    opencl.clGetDeviceIDs(driver, ctypes.c_uint64(cpu_type | gpu_type), len(devices), devices, None)
    device = ctypes.c_void_p(devices[int(hardware.address["DeviceIndex"])])

    def ask(query: int) -> int:
        answer = ctypes.c_uint64()
        opencl.clGetDeviceInfo(device, query, ctypes.c_size_t(ctypes.sizeof(answer)), ctypes.byref(answer), None)
        return answer.value

    return replace(
        hardware,
        gpu=bool(ask(type_query) & gpu_type),
        integrated=bool(ask(unified_memory_query)),
        doubles=bool(ask(doubles_query)),
    )
