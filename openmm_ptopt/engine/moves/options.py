"""What a user may ask for."""

from openmm_ptopt.errors import InputError
from openmm_ptopt.units import whole_number

ISOMERS = ("none", "proline", "all")
MAX_TRIALS = 10**8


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
