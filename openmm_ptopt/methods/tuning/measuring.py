"""Reading rounds back from a run's history, in pieces, so that memory does not grow with the run."""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import add
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.flow import Flow, labels, swapping_cycles
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.samples import History
from openmm_ptopt.methods.tuning.interface import Round

_BLOCKS = 10  # whose scatter gives the errors
_VALUES = 2**17  # the most of each kind that are read at a time, and that a round keeps
_LEAST_SAMPLES = 16  # cycles that a round keeps however many replicas there are


class _Piece(NamedTuple):
    probability_sum: Floats  # for each gap
    attempts: Integers
    flow: Flow
    rung: Integers
    energy: Floats


class RoundReader:
    """Measures rounds in the order in which they ran. A replica keeps its label from one to the next."""

    def __init__(self, history: History, grid: Grid, replicas: int, pressure: float | None = None) -> None:
        self._history, self._grid, self._replicas, self._pressure = history, grid, replicas, pressure
        self._labels = np.zeros(replicas, dtype=np.int8)

    def measure(self, start: int, stop: int) -> Round | None:
        """None if some gap never tried a swap in these cycles."""
        stride = -(-(stop - start) // max(_LEAST_SAMPLES, _VALUES // self._replicas))
        edges = np.unique(np.linspace(start, stop, _BLOCKS + 1).astype(int)).tolist()
        blocks = [reduce(_joined, self._pieces(begin, end, stride)) for begin, end in pairwise(edges)]
        whole = reduce(_joined, blocks)
        if not whole.attempts.all() or not len(whole.rung):
            return None
        others = [blocks[:index] + blocks[index + 1 :] for index in range(len(blocks))]
        acceptances = [
            (whole.probability_sum - block.probability_sum) / np.maximum(whole.attempts - block.attempts, 1)
            for block in blocks
        ]
        return Round(
            temperatures=self._history.samples(start, start + 1).temperature[0, : self._grid.rungs],
            acceptance=whole.probability_sum / whole.attempts,
            acceptance_error=_jackknife_error(acceptances),
            flow=whole.flow,
            drop_error=_jackknife_error([reduce(add, (block.flow for block in rest)).drops for rest in others]),
            rung=whole.rung,
            energy=whole.energy,
        )

    def _pieces(self, start: int, stop: int, stride: int) -> Iterator[_Piece]:
        grid, size = self._grid, max(1, _VALUES // self._replicas)
        for begin in range(start, stop, size):
            samples = self._history.samples(begin, min(begin + size, stop))
            rung = samples.state % grid.rungs
            swapped = samples.swap_probability[:, : grid.rung_pairs].reshape(len(rung), grid.columns, -1)
            counted = rung[swapping_cycles(samples.swap_probability, grid)]
            flow = Flow.count(counted, grid.rungs, self._labels)
            if len(counted):
                self._labels = labels(counted, grid.rungs, self._labels)[-1].copy()
            kept = np.arange(-begin % stride, len(rung), stride)
            attempts = (~np.isnan(swapped)).sum(axis=(0, 1))
            energy = samples.enthalpy(self._pressure)[kept]
            yield _Piece(np.nansum(swapped, axis=(0, 1)), attempts, flow, rung[kept], energy)


def _joined(first: _Piece, second: _Piece) -> _Piece:
    return _Piece(
        first.probability_sum + second.probability_sum,
        first.attempts + second.attempts,
        first.flow + second.flow,
        np.concatenate([first.rung, second.rung]),
        np.concatenate([first.energy, second.energy]),
    )


def _jackknife_error(leaving_one_out: list[Floats]) -> Floats:
    return np.sqrt((len(leaving_one_out) - 1) * np.var(leaving_one_out, axis=0))
