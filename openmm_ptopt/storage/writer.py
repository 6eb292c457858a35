"""Adding to a run directory."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import RunError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.checkpoint import Checkpoint, write_checkpoint
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import netcdf_lock, open_records, read, read_samples, write_samples
from openmm_ptopt.storage.settings import write_settings

_BUFFERED_CYCLES = 256


class RunWriter:
    """Records cycles from the last commit on, over whatever a crash left after it. The caller holds the lock."""

    def __init__(self, run: RunReader) -> None:
        self._directory, self._settings = run.directory, run.settings
        self._file_sizes = dict(run.file_sizes)
        self._cycles = run.cycles
        self._buffer: list[Samples] = []
        self._notes: list[Json] = []
        self._samples = open_records(run.directory / layout.SAMPLES, writable=True)
        self._frames = open_records(run.directory / layout.FRAMES, writable=True)
        self.failed = False
        if self._settings.format < layout.FORMAT_VERSION:  # so that an earlier release names the cause of its refusal
            with self._writing():
                write_settings(self._directory, self._settings)

    def record(self, cycle: Samples, replicas: Replicas) -> None:
        frame, remainder = divmod(self._cycles, self._settings.cycles_per_frame)
        if remainder == 0:
            with self._writing():
                self._frames["cycle"][frame] = self._cycles
                self._frames["positions"][frame] = replicas.positions.astype(np.float32)
                if self._settings.pressure is not None:
                    self._frames["box"][frame] = replicas.box
        self._buffer.append(cycle)
        self._cycles += 1
        if len(self._buffer) == _BUFFERED_CYCLES:
            self._flush()

    def note(self, note: Json) -> None:
        self._notes.append(note)

    def commit(self, snapshot: Snapshot) -> None:
        """Put the records on the disk, and only then the checkpoint that counts them."""
        self._flush()
        with self._writing():
            self._samples.sync()
            self._frames.sync()
            self._write_notes()
            for name in (layout.SAMPLES, layout.FRAMES, layout.NOTES):
                layout.sync(self._directory / name)
                self._file_sizes[name] = (self._directory / name).stat().st_size
            write_checkpoint(self._directory, Checkpoint(snapshot, self._file_sizes))

    def close(self) -> None:
        for dataset in (self._samples, self._frames):
            # All that counts was synced by a commit. This form of close never tries twice, which would crash netCDF.
            with netcdf_lock, suppress(OSError, RuntimeError):
                if dataset.isopen():
                    dataset._close(False)

    def samples(self, start: int = 0, stop: int | None = None) -> Samples:
        self._flush()
        start, stop, _ = slice(start, stop).indices(self._cycles)
        return read_samples(self._samples, start, stop, self._settings)

    def frame_cycles(self) -> Integers:
        return np.arange(0, self._cycles, self._settings.cycles_per_frame)

    def frame(self, index: int, replica: int | slice) -> Floats:
        return read(self._frames, "positions", (index, replica))

    def box(self, index: int, replica: int) -> Floats | None:
        return None if self._settings.pressure is None else read(self._frames, "box", (index, replica))

    def _flush(self) -> None:
        if self._buffer:
            with self._writing():
                write_samples(self._samples, self._cycles - len(self._buffer), Samples.concatenate(self._buffer))
            self._buffer.clear()

    def _write_notes(self) -> None:
        with (self._directory / layout.NOTES).open("r+b") as file:
            file.seek(self._file_sizes[layout.NOTES])
            file.truncate()
            for note in self._notes:
                file.write(json.dumps(note, default=lambda array: array.tolist()).encode() + b"\n")
        self._notes.clear()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with netcdf_lock:
                yield
        except (OSError, RuntimeError) as error:
            self.failed = True
            raise RunError(
                f"Cannot write to {self._directory}: {getattr(error, 'strerror', None) or error}. The run is safe up "
                "to its last checkpoint. Free some space, or move the directory, and resume it."
            ) from error
