"""Runs of residues as people write them, in the file's own numbering: "12-18", "A:52A-60", "7" or "B:"."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Residue

SOLUTE = "solute"  # all but water and ions
_NUMBER = r"-?[0-9]+[A-Za-z]?"
_RANGE = re.compile(rf"(?:(?P<chain>[^:]+):)?(?:(?P<first>{_NUMBER})(?:-(?:(?P=chain):)?(?P<last>{_NUMBER}))?)?")
_DASHES = str.maketrans("\N{HYPHEN}\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}", "----")


class Span(NamedTuple):
    """Consecutive residues of one chain, by index."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start

    def label(self, residues: Sequence[Residue]) -> str:
        first, last = residues[self.start], residues[self.stop - 1]
        chain = f"{first.chain_id}:" if first.chain_id.strip() else ""
        return chain + first.id + (f"-{last.id}" if self.length > 1 else "")


def checked_ranges(value: object, name: str) -> tuple[str, ...]:
    """Well-formed ranges, from one, from a list, or from text with commas."""
    items = value if isinstance(value, list | tuple) else [value]
    texts = all(isinstance(item, str) for item in items)
    ranges = [_tidy(part) for item in items for part in str(item).split(",")]
    # [12, 18] would be two single residues, which is never what was meant.
    if not (ranges and all(map(_is_range, ranges)) and (texts or len(items) == 1)):
        raise InputError(
            f"Cannot read {value!r} as {name}. Write residues by their numbers in the file, like '12-18', or 'A:12-18' "
            "with a chain, or 'A:' for all of a chain, or 'solute' for all but water and ions."
        )
    return tuple(ranges)


def locate(text: str, residues: Sequence[Residue]) -> list[Span]:
    """The residues of a checked range, with one span for each piece of chain."""
    if text == SOLUTE:
        if solute := [index for index, residue in enumerate(residues) if not residue.solvent]:
            return spans_of(solute, residues)
        raise InputError("There is no solute: all residues are water or ions. Give their numbers, such as '1-2'.")
    match = _RANGE.fullmatch(text)
    assert match is not None
    candidates = [index for index, residue in enumerate(residues) if match["chain"] in (None, residue.chain_id)]
    if not candidates:
        raise InputError(f"'{text}' names a chain that is not there. Choose from {_contents(residues)}.")
    if match["first"] is None:
        return spans_of(candidates, residues)

    def index_of(number: str) -> int:
        found = [index for index in candidates if residues[index].id.upper() == number.upper()]
        if not found:
            raise InputError(f"'{text}' names residue {number}, which is not there. Choose from {_contents(residues)}.")
        if len(found) > 1:
            chains = {residues[index].chain_id for index in found}
            remedy = f"Name the chain, as in '{min(chains)}:{text}'." if len(chains) > 1 else "Renumber the file."
            raise InputError(f"'{text}' is ambiguous: {len(found)} residues have the number {number}. {remedy}")
        return found[0]

    first, last = index_of(match["first"]), index_of(match["last"] or match["first"])
    if last < first:
        raise InputError(f"The range '{text}' runs backwards. Give its first residue first.")
    return spans_of([index for index in candidates if first <= index <= last], residues)


def spans_of(indices: Sequence[int], residues: Sequence[Residue]) -> list[Span]:
    """Increasing indices, cut wherever they skip a residue or enter another chain."""
    runs = groupby(enumerate(indices), key=lambda item: (item[1] - item[0], residues[item[1]].chain))
    members = [[index for _, index in run] for _, run in runs]
    return [Span(run[0], run[-1] + 1) for run in members]


def _is_range(text: str) -> bool:
    return text == SOLUTE or bool(text and _RANGE.fullmatch(text))


def _tidy(text: str) -> str:
    return re.sub(r"\s*([-:])\s*", r"\1", text.translate(_DASHES).strip())


def _contents(residues: Sequence[Residue]) -> str:
    labels = [span.label(residues) for span in spans_of(range(len(residues)), residues)]
    return ", ".join(labels[:10]) + (", ..." if len(labels) > 10 else "")
