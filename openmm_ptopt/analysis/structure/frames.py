"""Reading stored structures, and measuring them as they stream by."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import mdtraj
import numpy as np
import openmm
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.structure.picks import Picker, Picks
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.barostat import default_box
from openmm_ptopt.errors import InputError

_CHUNK_ATOMS = 250_000

Measure = Callable[[mdtraj.Trajectory], ArrayLike]


class Frames(Picker):
    @cached_property
    def topology(self) -> mdtraj.Topology:
        return mdtraj.Topology.from_openmm(self._run.molecule.topology)

    def stream(self, picks: Picks) -> Iterator[mdtraj.Trajectory]:
        """The structures in order, a few megabytes at a time."""
        cycles, replicas = picks.cycles.ravel(), picks.replicas.ravel()
        size = max(_CHUNK_ATOMS // self._run.settings.atoms, 1)
        for start in range(0, len(cycles), size):
            yield self.load(Picks(cycles[start : start + size], replicas[start : start + size]))

    def load(self, picks: Picks) -> mdtraj.Trajectory:
        """A flat list of structures."""
        boxes = None if self._run.settings.pressure is None else self._read(picks, "box")
        return self.as_trajectory(self._read(picks), self._samples.time(picks.cycles), boxes)

    def measure(self, measure: Measure, picks: Picks) -> Any:
        """The measure of each structure, in the shape of the picks."""
        values = []
        for chunk in self.stream(picks):
            if isinstance(answer := measure(chunk), tuple):  # as mdtraj's compute_phi gives
                raise InputError(
                    "An observable must give one array, not a tuple. Wrap it in a function that picks one."
                )
            values.append(np.asarray(answer))
            if values[-1].shape[:1] != (len(chunk),):
                raise InputError(
                    f"An observable must give one value for each frame, but for {len(chunk)} frames it gave the shape "
                    f"{values[-1].shape}."
                )
        joined = np.concatenate(values) if values else np.empty(0)
        return joined.reshape(picks.cycles.shape + joined.shape[1:])

    def measure_all(self, measures: Callable[[mdtraj.Trajectory], dict[str, Any]], picks: Picks) -> dict[str, Any]:
        """Several measures by name, in one pass over the structures."""
        parts = [measures(chunk) for chunk in self.stream(picks)]
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {name: values.reshape(picks.cycles.shape + values.shape[1:]) for name, values in joined.items()}

    def as_trajectory(self, positions: Floats, times: ArrayLike, boxes: Floats | None = None) -> mdtraj.Trajectory:
        """Without `boxes`, a periodic System's frames have its own."""
        trajectory = mdtraj.Trajectory(positions, self.topology, time=times)
        if self.box is not None and len(trajectory):
            trajectory.unitcell_vectors = np.tile(self.box, (len(trajectory), 1, 1)) if boxes is None else boxes
        return trajectory

    def select(self, atoms: str | ArrayLike | None) -> Integers:
        """Increasing atom indices, from mdtraj's selection language or from a list."""
        count = self.topology.n_atoms
        if atoms is None:
            return np.arange(count)
        try:
            indices = self.topology.select(atoms) if isinstance(atoms, str) else np.asarray(atoms)
        except (ValueError, TypeError, SyntaxError, RecursionError):
            raise InputError(f"Cannot read the selection {atoms!r}. Write it like 'name CA' or 'backbone'.") from None
        if indices.size == 0:
            raise InputError(f"The selection {atoms!r} matches no atom. Write it like 'name CA' or 'backbone'.")
        if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= count:
            raise InputError(f"atoms must be a selection such as 'name CA', or indices from 0 to {count - 1}.")
        return np.unique(indices)

    @cached_property
    def system(self) -> openmm.System:
        return openmm.XmlSerializer.deserialize(self._run.system_xml)

    @cached_property
    def box(self) -> Floats | None:
        """The System's box vectors, if it is periodic. The cell of a crystal that the topology came from is none."""
        return default_box(self.system) if self.system.usesPeriodicBoundaryConditions() else None

    @property
    def has_external_field(self) -> bool:
        return 'type="CustomExternalForce"' in self._run.system_xml

    def _read(self, picks: Picks, variable: str = "positions") -> Floats:
        settings = self._run.settings
        frames = picks.cycles // settings.cycles_per_frame
        if len(picks) and (np.ptp(frames) + 1) * settings.replicas * settings.atoms <= 4 * _CHUNK_ATOMS:
            (block,) = self._run.frames([(slice(frames.min(), frames.max() + 1), slice(None))], variable)
            return block[frames - frames.min(), picks.replicas]
        positions = np.empty((len(picks), 3 if variable == "box" else settings.atoms, 3), dtype=np.float32)
        starts = np.flatnonzero(np.diff(frames, prepend=-1))
        groups = np.split(picks.replicas, starts)[1:]  # the replicas that are wanted of each frame take one read
        reads = [
            (int(frame), slice(own.min(), own.max() + 1)) for frame, own in zip(frames[starts], groups, strict=True)
        ]
        for block, start, group in zip(self._run.frames(reads, variable), starts, groups, strict=True):
            positions[start : start + len(group)] = block[group - group.min()]
        return positions
