"""`ptopt info`."""

import platform

import click

from openmm_ptopt.cli.terminal import echo

_PACKAGES = ("openmm-ptopt", "openmm", "numpy", "netCDF4", "mdtraj", "pymbar", "openmmtools", "mpi4py")


@click.command()
def info() -> None:
    """Show versions, platforms, devices and the vector instructions in use."""
    from openmm_ptopt.engine.devices import available_devices, choose_devices
    from openmm_ptopt.engine.plugin import instruction_set, instruction_sets
    from openmm_ptopt.versions import installed_version
    from openmm_ptopt.workers.hardware import available_cores

    for package in _PACKAGES:
        echo(f"{package:14}{installed_version(package)}")
    echo(f"{'Python':14}{platform.python_version()} on {platform.system()} {platform.machine()}")
    echo(f"\nCores: {available_cores()}")
    echo(f"Vector instructions: {instruction_set()} (this processor runs {', '.join(instruction_sets())})")
    echo("\nDevices (* are used by default):")
    chosen = choose_devices()
    for device in available_devices():
        echo(f"  {'*' if device in chosen else ' '} {device.name}")
