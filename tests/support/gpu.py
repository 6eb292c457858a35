"""The tools that the GPU tests need, and the small System that they all use."""

import os
import subprocess
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import openmm
import pytest

from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.model import Model
from support.commands import PATIENCE
from support.plugin_systems import restrained

FORCE_KERNELS = ["sumBornKeepingSlopes", "computeTerms", "applyKeptSlopes"]
LARGE_FORCE_KERNELS = ["sumBornIntegrals", "computeTerms", "applyChainRule"]  # for a molecule too large to keep slopes
MOVE_KERNELS = ["proposeMoves", "judgeMoves"]
KERNELS = {*FORCE_KERNELS, *LARGE_FORCE_KERNELS, *MOVE_KERNELS, "sumEnergies", "stepClusters", "stepNetworks"}


def require(present, reason):
    """Skip without a tool, unless PTOPT_REQUIRE_TOOLS says that all of them must be there."""
    if not present:
        (pytest.fail if os.environ.get("PTOPT_REQUIRE_TOOLS") == "1" else pytest.skip)(reason)


def installed_file(package, name):
    try:
        return next(file.locate() for file in metadata.files(package) if file.name == name)
    except metadata.PackageNotFoundError:
        return require(False, f"{package} is not installed (pip install --no-deps {package})")


def require_opencl():
    names = [openmm.Platform.getPlatform(index).getName() for index in range(openmm.Platform.getNumPlatforms())]
    present = "OpenCL" in names and openmm.Platform.getPlatform("OpenCL").getDevices()
    require(present, "there is no OpenCL device (Debian's pocl-opencl-icd provides one on the CPU)")


def script_environment():
    """For a script in its own process that imports this module."""
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    visible = {name: value for name, value in os.environ.items() if not name.endswith("_VISIBLE_DEVICES")}
    return visible | {"PYTHONPATH": os.pathsep.join(paths)}


def in_process_of_its_own(*arguments, **variables):
    """Python's exit status, and all that it printed."""
    environment = script_environment() | {name: str(value) for name, value in variables.items()}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run([sys.executable, *map(str, arguments)], env=environment, timeout=PATIENCE, **streams)
    return done.returncode, done.stdout


@cache
def peptide(constraints="hbonds"):
    """Three blocks of atoms, the last one nearly empty, with every kind of term: CMAP, a neck, salt."""
    return Model.from_sequence("ACRGW", forcefield=["amber19/protein.ff19SB.xml"], salt=0.1, constraints=constraints)


def restrained_peptide():
    return Model(peptide().topology, restrained(peptide().system), peptide().positions)


class Copies:
    """Copies of a model in one Context, all at the same place."""

    def __init__(self, model, copies, platform, properties):
        system, self.force = fuse(model.system, model.topology, copies)
        self.integrator = ReplicaLangevinIntegrator(300, 1, 0.001, copies)
        self.integrator.setRandomKeys(range(copies))
        self.context = openmm.Context(system, self.integrator, openmm.Platform.getPlatform(platform), properties)
        self.context.setPositions(np.tile(model.positions.value_in_unit(openmm.unit.nanometer), (copies, 1)))

    def run_segment(self, steps):
        """As a run does, from the Context's state. Returns each copy's energy."""
        copies = self.force.getNumCopies()
        both = np.empty((2, copies, self.force.getNumAtomsPerCopy(), 3))
        binding.readCopies(self.context, both, copies)
        runner = binding.SegmentRunner(self.context, self.force, False, True)
        return runner.run(both, [300] * copies, range(copies), [], 0.001, steps)[0]
