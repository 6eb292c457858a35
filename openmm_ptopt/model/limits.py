"""The largest inputs that are accepted. The limit on a file's size is in `openmm_ptopt.text`."""

import re
from itertools import islice, takewhile

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS

MAX_RESIDUES = 1000  # in a sequence
MAX_CHAINS = 62  # in a sequence; each has a letter or a digit for its ID
MAX_CLOSED_RESIDUES = 150  # in a molecule whose rings or disulfides are closed from its sequence
MAX_ATOMS = 25_000  # in implicit solvent or vacuum, where a step costs the square of their number


def check_atom_count(count: int, remedy: str) -> None:
    """Refuse a molecule that is too large to simulate without a cutoff."""
    if count > MAX_ATOMS:
        raise InputError(
            f"The molecule has at least {count:,} atoms, and the limit in implicit solvent is {MAX_ATOMS:,}. {remedy}"
        )


def check_before_parsing(text: str, is_cif: bool, remedy: str) -> None:
    """Refuse at a glance a structure whose first model is far over the limit. Parsing it would take many seconds."""
    if is_cif and not re.search(r"_model_num\s+ATOM", text):
        return  # the model's number is not in its usual place, at the end of each row
    rows = re.finditer(rf"^(?:ATOM.*?\b(?:{'|'.join(AMINO_ACIDS)}) .*|END|MODEL)", text, re.MULTILINE)
    lines = (row[0] for row in rows)
    last_word = next((line.split()[-1] for line in lines if line.startswith("ATOM")), None)
    model = takewhile(lambda line: line.split()[-1] == last_word if is_cif else line.startswith("ATOM"), lines)
    count = sum(1 for _ in islice(model, 4 * MAX_ATOMS))
    check_atom_count(count // 2, remedy)  # alternate locations may double the count
