"""A table of numbers with their errors, as text for the page and as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.arrays import Floats

CSV_ENCODING = "utf-8-sig"  # spreadsheets take a file for UTF-8 only if it has the mark


class Table(NamedTuple):
    name: str
    title: str
    columns: Mapping[str, Estimate | Sequence[Any] | Floats]

    def csv(self) -> str:
        flat: dict[str, Any] = {}
        for heading, column in self.columns.items():
            has_error = isinstance(column, Estimate)
            flat |= {heading: column[0], f"{heading}, error": column[1]} if has_error else {heading: column}
        text = io.StringIO()
        csv.writer(text).writerows(map(_csv_cell, row) for row in [flat, *zip(*flat.values(), strict=True)])
        return text.getvalue()

    def rows(self) -> list[tuple[str, ...]]:
        """As people read them."""
        return list(zip(*map(_page_cells, self.columns.values()), strict=True))


def with_error(value: float, error: float) -> str:
    return _page_cells(Estimate([value], [error]))[0]


def _page_cells(column: Any) -> list[str]:
    """A column has one number of decimals: enough for its largest error, or else for its largest value."""
    if isinstance(column, Estimate):
        digits = _decimals(column.error, 3) if np.isfinite(column.error).any() else _decimals(column.value, 300)
        errors = (f" \N{PLUS-MINUS SIGN} {error:.{digits}f}" if math.isfinite(error) else "" for error in column.error)
        return [_number(value, digits) + error for value, error in zip(column.value, errors, strict=True)]
    if not isinstance(column[0], float | np.floating):
        return list(map(str, column))
    digits = _decimals(column, 1000)
    return [_number(value, digits) for value in column]


def _decimals(values: Any, least: float) -> int:
    """How many decimals it takes for the largest value to read as at least `least` of the last digit."""
    largest = np.max(np.abs(values), where=np.isfinite(values), initial=0)
    return int(np.clip(math.ceil(math.log10(least / largest)), 0, 3)) if largest > 1e-9 else 0


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}" if math.isfinite(value) else "\N{EN DASH}"


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return f"{value:.10g}" if math.isfinite(value) else ""
    # A spreadsheet would run such text as a formula. The apostrophe is its sign for plain text.
    if isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
