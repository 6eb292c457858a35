"""Registers the plugin's GPU kernels with those of CUDA, OpenCL and HIP that are present."""

from pathlib import Path

import openmm


def load(folder: Path) -> None:
    """Each platform has a library of its own, which needs the platform's to be loaded already."""
    for index in range(openmm.Platform.getNumPlatforms()):
        name = openmm.Platform.getPlatform(index).getName()
        if name in ("CUDA", "OpenCL", "HIP"):
            for library in folder.glob(f"libPtOpt{name}.*"):
                openmm.Platform.loadPluginLibrary(str(library))
