"""Files and sequences in; topology, System and positions out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openmm_ptopt.model.model import Model, load_model
    from openmm_ptopt.model.options import Preparation
    from openmm_ptopt.model.sources import load_structure
    from openmm_ptopt.model.stereo import Stereochemistry

__all__ = ["Model", "Preparation", "Stereochemistry", "load_model", "load_structure"]

# Loaded on first use, so that the command line can read the options without importing OpenMM.
_HOMES = {
    "Model": "model",
    "Preparation": "options",
    "Stereochemistry": "stereo",
    "load_model": "model",
    "load_structure": "sources",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
