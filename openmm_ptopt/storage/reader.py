"""Reading a run directory, finished or in progress."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.checkpoint import read_checkpoint
from openmm_ptopt.storage.records import netcdf_lock, open_records, read, read_samples
from openmm_ptopt.storage.settings import read_settings
from openmm_ptopt.text import expand_home

if TYPE_CHECKING:
    from openmm_ptopt.storage.topology import StoredMolecule

_PIECE_VALUES = 2**21


class RunReader:
    """A run as it was at its last commit. Whatever is written later stays out of sight, and no file is held open."""

    def __init__(self, directory: str | PathLike[str]) -> None:
        self.directory = expand_home(directory)
        _check_is_run(self.directory)
        self.settings = read_settings(self.directory)
        self.snapshot, self.file_sizes = read_checkpoint(self.directory)
        for name, size in self.file_sizes.items():
            path = self.directory / name
            with layout.reading(path):
                if path.stat().st_size < size:
                    raise layout.damaged(path, f"is cut short ({path.stat().st_size:,} of {size:,} bytes)")

    @property
    def cycles(self) -> int:
        return self.snapshot.cycle

    def samples(self, start: int = 0, stop: int | None = None) -> Samples:
        start, stop, _ = slice(start, stop).indices(self.cycles)
        with self._opened(layout.SAMPLES) as dataset:
            return read_samples(dataset, start, stop, self.settings)

    def variable(self, name: str) -> NDArray[Any]:
        """One field of `Samples` for all cycles, as it is stored."""
        with self._opened(layout.SAMPLES) as dataset:
            return read(dataset, name, slice(self.cycles))

    def pieces(self, name: str, cycles: Integers) -> Iterator[tuple[Integers, NDArray[Any]]]:
        """A field that is too large to read whole, at some increasing cycles: their places in `cycles`, and values."""
        with self._opened(layout.SAMPLES) as dataset:
            size = max(_PIECE_VALUES // math.prod(read(dataset, name, slice(0)).shape[1:]), 1)
            for places in np.split(np.arange(len(cycles)), np.flatnonzero(np.diff(cycles // size)) + 1):
                first, last = cycles[places[[0, -1]]]
                yield places, read(dataset, name, slice(first, last + 1))[cycles[places] - first]

    def frame_cycles(self) -> Integers:
        return np.arange(0, self.cycles, self.settings.cycles_per_frame)

    def frame(self, index: int, replica: int | slice) -> Floats:
        return next(self.frames([(index, replica)]))

    def box(self, index: int, replica: int) -> Floats | None:
        return None if self.settings.pressure is None else next(self.frames([(index, replica)], "box"))

    def frames(self, picks: Sequence[tuple[int | slice, int | slice]], variable: str = "positions") -> Iterator[Floats]:
        """Stream the positions or the box for each (frame, replica). A slice picks several of either."""
        with self._opened(layout.FRAMES) as dataset:
            for index, replicas in picks:
                yield read(dataset, variable, (index, replicas))

    @cached_property
    def notes(self) -> list[Json]:
        """What the method recorded between stages."""
        path = self.directory / layout.NOTES
        with layout.reading(path):
            return [json.loads(line) for line in path.read_bytes()[: self.file_sizes[layout.NOTES]].splitlines()]

    @cached_property
    def system_xml(self) -> str:
        path = self.directory / layout.SYSTEM
        with layout.reading(path):
            return path.read_text(encoding="utf-8")

    @cached_property
    def molecule(self) -> "StoredMolecule":
        """The topology, with the positions that the run was given."""
        return self._read_molecule(layout.MOLECULE)

    @cached_property
    def reference(self) -> "StoredMolecule | None":
        return self._read_molecule(layout.REFERENCE) if (self.directory / layout.REFERENCE).exists() else None

    @contextmanager
    def _opened(self, name: str) -> Iterator[Any]:
        with layout.reading(self.directory / name):
            dataset = open_records(self.directory / name)
            try:
                yield dataset
            finally:
                with netcdf_lock:
                    dataset.close()

    def _read_molecule(self, name: str) -> "StoredMolecule":
        from openmm_ptopt.storage.topology import read_molecule  # needs OpenMM, which a glance at a run does not

        return read_molecule(self.directory / name)


def _check_is_run(directory: Path) -> None:
    if not directory.is_dir():
        raise InputError(f"There is no run directory {directory}. Check the path.")
    if (directory / layout.CREATING).exists():
        raise InputError(f"The run in {directory} has not finished starting. If it was stopped, start it again.")
    if not any((directory / name).exists() for name in (layout.SETTINGS, layout.CHECKPOINT, layout.SAMPLES)):
        raise InputError(f"{directory} is not a run directory: it has no {layout.SETTINGS}. Check the path.")
