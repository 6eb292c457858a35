"""`ptopt info`."""

import platform

import click

from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError

_PACKAGES = ("openmm-ptopt", "openmm", "numpy", "netCDF4", "mdtraj", "pymbar", "openmmtools", "mpi4py")


@click.command()
def info() -> None:
    """Show versions, platforms, devices and the vector instructions in use."""
    from openmm_ptopt.engine.devices import available_devices
    from openmm_ptopt.engine.fallback import usable_devices

    show_machine()
    try:
        chosen = usable_devices()
        trouble = chosen[0].caveat
    except InputError as error:  # such as a busy GPU, which is when the list is wanted most
        chosen, trouble = [], str(error)
    echo("\nDevices (* are used by default):")
    for device in available_devices():
        echo(f"  {'*' if device in chosen else ' '} {device.name}")
    if trouble:
        echo(f"\n{trouble}")


def show_machine() -> None:
    """What a report of a fault needs to say of the software and the processor."""
    from openmm_ptopt.engine.context_creation import cuda_driver_version
    from openmm_ptopt.engine.plugin import instruction_set, instruction_sets
    from openmm_ptopt.versions import installed_version
    from openmm_ptopt.workers.hardware import available_cores

    for package in _PACKAGES:
        echo(f"{package:14}{installed_version(package)}")
    echo(f"{'Python':14}{platform.python_version()} on {platform.system()} {platform.machine()}")
    if driver := cuda_driver_version():
        echo(f"{'NVIDIA driver':14}for CUDA {driver[0]}.{driver[1]}")
    echo(f"\nCores: {available_cores()}")
    echo(f"Vector instructions: {instruction_set()} (this processor runs {', '.join(instruction_sets())})")
