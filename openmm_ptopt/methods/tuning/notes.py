"""What tuning records in the run directory, and what it tells the user."""

import logging
import math
from typing import Any

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.tuning.interface import Proposal, Round

logger = logging.getLogger(__name__)


def round_note(number: int, cycles: range, measured: Round, proposal: Proposal) -> Json:
    note = {
        "kind": "tuning_round",
        "cycle": cycles.stop,
        "start": cycles.start,
        "round": number,
        "temperatures": measured.temperatures,
        "acceptance": measured.acceptance,
        "acceptance_error": measured.acceptance_error,
        "up_fraction": measured.flow.fraction,
        "round_trips": measured.flow.round_trips,
        "next_temperatures": proposal.temperatures,
        "converged": bool(proposal.converged),
        "diagnostics": proposal.diagnostics,
    }
    return {key: _plain(value) for key, value in note.items()}


def frozen_note(cycle: int, ladder: Floats, converged: bool, advice: str) -> Json:
    """The note that ends tuning. The user is told the same."""
    listed = ", ".join(f"{temperature:.1f}" for temperature in ladder)
    if converged:
        logger.info("%s", f"Tuning converged after {cycle} cycles, at {listed} K. {advice}".strip())
    else:
        logger.warning("Tuning did not converge. The run is valid, and goes on at %s K. %s", listed, advice)
    return {
        "kind": "ladder_frozen",
        "cycle": cycle,
        "temperatures": ladder.tolist(),
        "converged": converged,
        "advice": advice,
    }


def _plain(value: Any) -> Any:
    """The value as strict JSON, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"A tuner's diagnostics cannot record {value!r}. Use numbers, text, lists, arrays and dicts.")
