"""Passes over a platform that is installed but does not work, unless the user has named it, and says why."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import openmm

from openmm_ptopt.engine.context_creation import DeviceBusy
from openmm_ptopt.engine.devices import PLATFORMS, REMEDIES, Device, choose_devices, gpus_are_hidden, load_failure
from openmm_ptopt.engine.forces import make_context
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.errors import InputError

Sharing = Callable[[list[Device]], list[Device]]

_NVIDIA_DRIVER = Path("/dev/nvidiactl")


def usable_devices(
    platform: str | None = None,
    devices: Sequence[int] | None = None,
    precision: str | None = None,
    share: Sharing = list,
) -> list[Device]:
    """This process's `share` of `choose_devices`, on the best platform that works. No other device is touched."""
    if platform is not None:
        return share(choose_devices(platform, devices, precision))
    faults = _load_faults()
    try:
        chosen = share(choose_devices(None, devices, precision, without=faults))
        # On another platform, the numbers of devices would mean other devices.
        while devices is None and (fault := _fault(chosen[0])):
            faults[chosen[0].platform] = fault
            chosen = share(choose_devices(None, None, precision, without=faults))
    except InputError as error:
        raise InputError("\n".join([str(error), *faults.values()])) from None
    used = chosen[0].platform
    reasons = [
        f"Using {used}, not {name}. {faults[name]}" for name in PLATFORMS[: PLATFORMS.index(used)] if name in faults
    ]
    return [replace(device, caveat="\n".join(reasons)) for device in chosen]


def _load_faults() -> dict[str, str]:
    """Of the platforms that someone meant to use. OpenCL comes with every OpenMM, and CUDA with conda's."""
    failures = {platform: load_failure(platform) for platform in ("CUDA", "HIP")}
    if "libcuda.so" in failures["CUDA"] and not _NVIDIA_DRIVER.exists():
        del failures["CUDA"]
    return {
        platform: f"OpenMM's {platform} platform does not load ({failure}). {REMEDIES[platform]}"
        for platform, failure in failures.items()
        if failure and not gpus_are_hidden()
    }


@cache
def _fault(device: Device) -> str | None:
    """A driver lists its devices even if it is going to refuse their kernels. Only a Context tells."""
    if device.on_host:
        return None
    system = openmm.System()
    system.addParticle(1.0)
    try:
        make_context(system, ReplicaLangevinIntegrator(300.0, 1.0, 0.001), device)
    except DeviceBusy:
        raise
    except InputError as error:
        return str(error)
    return None
