"""Loads the compiled plugin, once it is clear that it fits the installed OpenMM, and registers its kernels."""

import importlib
from pathlib import Path
from typing import Any

import openmm

from openmm_ptopt.engine import gpu_plugin

_REMEDY = "Build it again with `pip install --force-reinstall --no-deps --no-cache-dir` and the source you installed."


def require_same_series(built_for: str, installed: str) -> None:
    """OpenMM's C++ ABI changes with its minor version, and a mismatch would crash without a word."""
    if built_for.split(".")[:2] != installed.split(".")[:2]:
        raise ImportError(f"openmm-ptopt was built for OpenMM {built_for}, but {installed} is installed. {_REMEDY}")


def _load() -> Any:
    try:
        package = importlib.import_module("openmm_ptopt.engine._native")
        built_for = package.OPENMM_VERSION
    except (ModuleNotFoundError, AttributeError) as error:
        folder = Path(__file__).parents[2]
        shadowing = (
            f"Python has imported the source in {folder}, which is not compiled. Start Python from another folder, or "
            "run `pip install -e .` there."
        )
        remedy = shadowing if (folder / "plugin" / "CMakeLists.txt").exists() else _REMEDY
        raise ImportError(f"The compiled plugin of openmm-ptopt is missing. {remedy}") from error
    require_same_series(built_for, openmm.version.short_version)
    binding = importlib.import_module("openmm_ptopt.engine._native.ptopt")
    binding.registerPtOptKernelFactories()
    gpu_plugin.load(Path(binding.__file__ or "").parent)
    return binding


binding = _load()
