"""Tables with a row for each replica, so that the work on a batch costs hardly more than that on one."""

from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.arrays import Flags, Integers

Selection: TypeAlias = slice | Integers | Flags


class Rows:
    """The base of a dataclass whose arrays are its columns. Any other field, such as a None, holds for all rows."""

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: field for name, field in vars(self).items() if isinstance(field, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: int | Selection) -> Self:
        """As NumPy indexes: a slice gives views, and a number gives one row, whose fields lack the first axis."""
        return type(self)(*[field[rows] if isinstance(field, np.ndarray) else field for field in vars(self).values()])

    def __setitem__(self, rows: Selection, other: Self) -> None:
        for field, values in zip(vars(self).values(), vars(other).values(), strict=True):
            if isinstance(field, np.ndarray):
                field[rows] = values

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def copy(self) -> Self:
        return self._with({name: column.copy() for name, column in self.columns.items()})

    def blank(self, length: int) -> Self:
        """So many rows of zeros, in the same columns."""
        return self._with({name: np.zeros((length, *old.shape[1:]), old.dtype) for name, old in self.columns.items()})

    def split(self, size: int) -> list[Self]:
        return [self] if len(self) <= size else [self[first : first + size] for first in range(0, len(self), size)]

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        first, *rest = parts
        if not rest:
            return first
        return first._with({name: np.concatenate([getattr(part, name) for part in parts]) for name in first.columns})

    def _with(self, columns: dict[str, NDArray[Any]]) -> Self:
        return type(self)(**vars(self) | columns)
