"""Vector geometry on arrays whose last axis is x, y, z. Angles are in degrees."""

from collections import defaultdict
from itertools import product
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Owner = TypeVar("Owner")


def length(vector: np.ndarray) -> np.ndarray:
    return np.sqrt((vector * vector).sum(axis=-1))


def direction(vector: np.ndarray) -> np.ndarray:
    return vector / np.maximum(length(vector), 1e-12)[..., None]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As np.cross, which takes five times as long on one vector."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


def dihedral(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    first, second = cross(b - a, c - b), cross(c - b, d - c)
    sine = (cross(first, second) * direction(c - b)).sum(axis=-1)
    return np.degrees(np.arctan2(sine, (first * second).sum(axis=-1)))


def volume(centre: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The signed volume that three neighbours span at a centre. A mirror image has the other sign."""
    return ((a - centre) * cross(b - centre, c - centre)).sum(axis=-1)


def place(a: np.ndarray, b: np.ndarray, c: np.ndarray, bond: float, angle: float, torsion: ArrayLike) -> np.ndarray:
    """The point d with the given distance c-d, angle b-c-d and dihedral a-b-c-d."""
    along = direction(c - b)
    normal = direction(cross(b - a, along))
    bend, twist = np.radians(angle), np.radians(torsion)[..., None]
    across = np.cos(twist) * cross(normal, along) + np.sin(twist) * normal
    return c + bond * (np.sin(bend) * across - np.cos(bend) * along)


class Grid(Generic[Owner]):
    """Points sorted into cells, so that finding the neighbours of one takes the same time in any molecule."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._cells: dict[tuple[int, ...], list[tuple[np.ndarray, Owner]]] = defaultdict(list)

    def add(self, point: np.ndarray, owner: Owner) -> None:
        self._cells[self._cell(point)].append((point, owner))

    def near(self, point: np.ndarray) -> list[tuple[np.ndarray, Owner]]:
        """The points within reach, with their owners."""
        cells = product(*((index - 1, index, index + 1) for index in self._cell(point)))
        found = [entry for cell in cells for entry in self._cells.get(cell, ())]
        if not found:
            return []
        within = length(np.array([position for position, _ in found]) - point) <= self._reach
        return [found[index] for index in np.flatnonzero(within)]

    def _cell(self, point: np.ndarray) -> tuple[int, ...]:
        return tuple(int(x // self._reach) for x in point.tolist())


def crowding(candidates: np.ndarray, others: np.ndarray, contact: float) -> np.ndarray:
    """For each candidate point, the sum of its cubed overlaps with the other points."""
    distances = length(candidates[..., None, :] - others.reshape(-1, 3))
    return (np.maximum(contact - distances, 0) ** 3).sum(axis=-1)
