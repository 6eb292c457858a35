"""Replica exchange for peptides and small proteins in implicit solvent."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openmm_ptopt.analysis.result import Result as Result
    from openmm_ptopt.engine.dynamics import Dynamics as Dynamics
    from openmm_ptopt.engine.fusing import fuse as fuse
    from openmm_ptopt.engine.plugin import FragmentScaledForce as FragmentScaledForce
    from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator as ReplicaLangevinIntegrator
    from openmm_ptopt.errors import InputError as InputError
    from openmm_ptopt.errors import RunError as RunError
    from openmm_ptopt.methods.fragments import FragmentTempering as FragmentTempering
    from openmm_ptopt.methods.hamiltonian import HamiltonianExchange as HamiltonianExchange
    from openmm_ptopt.methods.ladders import geometric as geometric
    from openmm_ptopt.methods.tempering import Tempering as Tempering
    from openmm_ptopt.methods.tuning import EqualRejection as EqualRejection
    from openmm_ptopt.methods.tuning import Feedback as Feedback
    from openmm_ptopt.methods.tuning import Overlap as Overlap
    from openmm_ptopt.methods.tuning import Proposal as Proposal
    from openmm_ptopt.methods.tuning import RateControl as RateControl
    from openmm_ptopt.methods.tuning import Round as Round
    from openmm_ptopt.methods.tuning import Tuner as Tuner
    from openmm_ptopt.model import Model as Model
    from openmm_ptopt.sampler.defaults import default_ladder as default_ladder
    from openmm_ptopt.sampler.exchange import ReplicaExchange as ReplicaExchange

# Each name is imported when it is first used, so that the command line starts without loading OpenMM.
_MODULES = {
    "Dynamics": "engine.dynamics",
    "EqualRejection": "methods.tuning",
    "Feedback": "methods.tuning",
    "FragmentScaledForce": "engine.plugin",
    "FragmentTempering": "methods.fragments",
    "HamiltonianExchange": "methods.hamiltonian",
    "InputError": "errors",
    "Model": "model",
    "Overlap": "methods.tuning",
    "Proposal": "methods.tuning",
    "RateControl": "methods.tuning",
    "ReplicaExchange": "sampler.exchange",
    "ReplicaLangevinIntegrator": "engine.plugin",
    "Result": "analysis.result",
    "Round": "methods.tuning",
    "RunError": "errors",
    "Tempering": "methods.tempering",
    "Tuner": "methods.tuning",
    "default_ladder": "sampler.defaults",
    "fuse": "engine.fusing",
    "geometric": "methods.ladders",
}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module(f"{__name__}.versions").installed_version("openmm-ptopt")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
