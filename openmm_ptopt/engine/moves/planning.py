"""What a run's moves come to for its molecule. That is settled before the first cycle, and stored with the run."""

import logging
import math
from typing import Any

import openmm
from openmm import app

from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.engine.forces import ForcePath
from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
from openmm_ptopt.engine.moves.pivots import isomer_flips
from openmm_ptopt.engine.moves.skeleton import Skeleton
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import listing

logger = logging.getLogger(__name__)

_TRIALS_PER_STEP = 8  # a trial costs about a quarter of a step, so moves take two thirds of a cycle
_TRIALS_PER_GPU_STEP = 2  # there all copies wait for any one whose trial is priced
_STEPS_PER_TURN = 6  # between trials of one move; in a small molecule they cost more, and more succeed


def trials_per_cycle(dynamics: Dynamics, system: openmm.System, topology: app.Topology, on_gpus: bool = False) -> int:
    """The mean over the replicas."""
    if not dynamics.moves:
        return 0
    if system.usesPeriodicBoundaryConditions():
        raise InputError("Moves need implicit solvent or a vacuum, but this System is periodic. Run it without moves.")
    moves = len(set(find_moves(topology, system, dynamics.isomers)))
    if dynamics.moves == "auto":
        each_step = min(_TRIALS_PER_GPU_STEP if on_gpus else _TRIALS_PER_STEP, moves / _STEPS_PER_TURN)
        return math.ceil(each_step * dynamics.steps_per_cycle)
    if moves == 0:
        raise InputError("This molecule has no bond that a move could turn, and no second chain. Run it without moves.")
    return int(dynamics.moves)


def turning_bonds(isomers: str, system: openmm.System, topology: app.Topology) -> tuple[str, ...]:
    """The labels of the peptide bonds that may change between cis and trans."""
    if isomers == "none":
        return ()
    flips = isomer_flips(Skeleton(topology, system), isomers)
    if not flips:
        lacking = "peptide bond before a proline" if isomers == "proline" else "peptide bond"
        raise InputError(f"isomers is {isomers!r}, but the molecule has no {lacking}. Leave it out.")
    if held := [label for label, flip in flips.items() if flip is None]:
        reason = f"A ring or fixed atoms keep these peptide bonds from turning: {listing(held, 10)}."
        if len(held) == len(flips):
            raise InputError(f"{reason} Leave out isomers, and make a run for each isomer.")
        logger.warning("%s They stay as they are in the model.", reason)
    return tuple(label for label, flip in flips.items() if flip)


def add_moves(runner: Any, recipe: Recipe, path: ForcePath) -> None:
    """Give a SegmentRunner the moves of the recipe's molecule."""
    if not path.takes_copies:
        raise InputError(
            f"Moves need the plugin to compute all of the energy, but this run would use {path.description}. "
            "Run it without moves."
        )
    moves = find_moves(recipe.topology, recipe.system(), recipe.dynamics.isomers)
    runner.setMoves(for_plugin(moves))
