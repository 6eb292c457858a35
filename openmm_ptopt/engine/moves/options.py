"""What a user may ask for, and how "auto" shares out the trials."""

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN, whole_number

ISOMERS = ("none", "proline", "all")
MAX_TRIALS = 10**8
_BARRIER = 40.0  # kJ/mol: the hydrogen bonds and contacts that a move must break to reach another basin


def checked_moves(moves: int | str | None, isomers: str) -> int | str | None:
    """A number of trials, or "auto", or None if that is left to the run."""
    if isomers not in ISOMERS:
        raise InputError(f"isomers must be 'none', 'proline' or 'all', but it is {isomers!r}.")
    if moves is None:
        return None if isomers == "none" else "auto"
    if isinstance(moves, str):
        if moves == "auto":
            return moves
        if moves != "none" and not moves.isdecimal():
            raise InputError(f"moves must be 'auto', 'none' or a number of trials, but it is {moves!r}.")
        moves = 0 if moves == "none" else int(moves)
    trials = whole_number(moves, "moves", minimum=0)
    if trials > MAX_TRIALS:
        raise InputError(f"moves is over the limit of {MAX_TRIALS:,}. A hundred are usual.")
    if trials == 0 and isomers != "none":
        raise InputError(f"isomers={isomers!r} needs moves, since only they turn a peptide bond. Leave out moves.")
    return trials


def spread_by_temperature(trials: int, temperatures: Floats) -> Integers:
    """So many on average, and for each state in proportion to the chance that a move gets anywhere."""
    chances = np.exp(_BARRIER / BOLTZMANN * (1 / temperatures.max() - 1 / temperatures))
    return np.round(trials * chances / chances.mean()).astype(int)
