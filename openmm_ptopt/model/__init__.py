"""Files and sequences in; topology, System and positions out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openmm_ptopt.model.model import Model, load_model, load_reference
    from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry

__all__ = ["Model", "Stereochemistry", "load_model", "load_reference"]

# Loaded on first use, so that the command line can read the options without importing OpenMM.
_HOMES = {
    "Model": "model",
    "Stereochemistry": "molecule.stereochemistry",
    "load_model": "model",
    "load_reference": "model",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
