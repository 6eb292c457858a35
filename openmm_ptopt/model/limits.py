"""The largest inputs that are accepted. The limit on a file's size is in `openmm_ptopt.text`."""

from openmm_ptopt.errors import InputError

MAX_RESIDUES = 1000  # in a sequence
MAX_ATOMS = 25_000  # in implicit solvent or vacuum, where a step costs the square of their number


def check_atom_count(count: int, remedy: str) -> None:
    """Refuse a molecule that is too large to simulate without a cutoff."""
    if count > MAX_ATOMS:
        raise InputError(
            f"The molecule has at least {count:,} atoms, and the limit in implicit solvent is {MAX_ATOMS:,}. {remedy}"
        )
