"""The plugin has one set of tests, which the `target` fixture runs on every platform and instruction set."""

from dataclasses import dataclass, field

import openmm
import pytest

from openmm_ptopt.engine.plugin import instruction_sets
from support.gpu import require_opencl


@dataclass(frozen=True)
class Target:
    name: str
    platform: str
    tolerance: float  # relative, for energies and forces
    properties: dict[str, str] = field(default_factory=dict)
    instruction_set: str = ""

    @property
    def largest_force(self):
        """OpenMM's GPU platforms hold forces in fixed point, with 32 bits before the point."""
        return 2**31 if self.platform == "OpenCL" else float("inf")

    def context(self, system, positions, integrator=None):
        platform = openmm.Platform.getPlatformByName(self.platform)
        context = openmm.Context(system, integrator or openmm.VerletIntegrator(0.001), platform, self.properties)
        context.setPositions(positions)
        return context


TARGETS = [
    Target("Reference", "Reference", 1e-6),
    *(Target(f"CPU-{name}", "CPU", 1e-4, {"Threads": "1"}, name) for name in instruction_sets()),
    *(
        Target(f"OpenCL-{precision}", "OpenCL", tolerance, {"Precision": precision})
        for precision, tolerance in {"single": 1e-4, "mixed": 1e-4, "double": 1e-6}.items()
    ),
]


@pytest.fixture(params=TARGETS, ids=lambda target: target.name)
def target(request, monkeypatch):
    if request.param.platform == "OpenCL":
        require_opencl()
    monkeypatch.setenv("PTOPT_INSTRUCTION_SET", request.param.instruction_set)
    return request.param
