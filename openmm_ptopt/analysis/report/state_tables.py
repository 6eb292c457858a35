"""The columns of the tables of windows and other Hamiltonian states."""

from contextlib import suppress
from typing import Any

import numpy as np

from openmm_ptopt.analysis.free_energies import state_free_energies
from openmm_ptopt.analysis.profiles import Profiles
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.hamiltonian import PRESSURE, TEMPERATURE


def states(analysis: RunAnalysis) -> dict[str, Any]:
    heat = "Effective temperature (K)" if analysis.samples.heats_fragments else "Temperature (K)"
    headings, values = {TEMPERATURE: heat, PRESSURE: "Pressure (bar)"}, analysis.samples.table.columns
    columns: dict[str, Any] = {"State": range(analysis.settings.grid.size)}
    columns |= {headings.get(name, name): each for name, each in values.items()}
    with suppress(InputError):  # the verdict says why there are none
        columns["Free energy (kT)"] = state_free_energies(analysis)
    return columns


def swaps(analysis: RunAnalysis) -> dict[str, Any]:
    mixing, (lower, upper) = analysis.mixing, analysis.mixing.pairs.T.tolist()
    columns = {
        "State": lower,
        "Neighbour": upper,
        "Attempts": mixing.attempts.tolist(),
        "Acceptance": mixing.acceptance,
    }
    return columns if analysis.why_no_thermodynamics else columns | {"Overlap": analysis.overlaps}


def profiles(found: Profiles) -> dict[str, Any]:
    """Those along each coordinate, one after another."""
    parts = [found.along(axis) for axis in found.axes]
    return {
        "Coordinate": [axis.label for axis, part in zip(found.axes, parts, strict=True) for _ in part.frames],
        "Value": np.concatenate([part.centres[0] for part in parts]),
        "Free energy (kJ/mol)": Estimate(*np.concatenate([part.free_energy for part in parts], axis=1)),
        "Frames": np.concatenate([part.frames for part in parts]).tolist(),
    }
