"""Registers the plugin's GPU kernels with those of CUDA, OpenCL and HIP that are present."""

import logging
from pathlib import Path

import openmm

logger = logging.getLogger(__name__)


def load(folder: Path) -> None:
    """Each GPU platform has a library of its own. One that does not load must not take the others with it."""
    for index in range(openmm.Platform.getNumPlatforms()):
        name = openmm.Platform.getPlatform(index).getName()
        for library in folder.glob(f"libPtOpt{name}.*") if name in ("CUDA", "OpenCL", "HIP") else ():
            try:
                openmm.Platform.loadPluginLibrary(str(library))
            except openmm.OpenMMException as error:
                logger.warning("The plugin cannot run on %s. Reinstall it, or name another platform. %s", name, error)
