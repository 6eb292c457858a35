"""Choosing stored structures by temperature or by replica, and streaming them."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import mdtraj
import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, kelvin, whole_number

logger = logging.getLogger(__name__)

PARTS = ("production", "equilibrated", "all")
_ROUNDING = 0.5  # K: a rung may be named by its nearest whole number
_CHUNK_ATOMS = 250_000

Measure = Callable[[mdtraj.Trajectory], ArrayLike]


@dataclass(frozen=True, eq=False)
class Picks:
    """Stored structures, each named by its cycle and its replica. The two arrays have one shape."""

    cycles: Integers
    replicas: Integers

    def __len__(self) -> int:
        return self.cycles.size

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.cycles[index], self.replicas[index])

    def at_most(self, count: int) -> Self:
        """An even spread of a flat list."""
        return self if len(self) <= count else self[np.arange(count) * len(self) // count]


class Frames:
    def __init__(self, samples: RunSamples) -> None:
        self._samples, self._run = samples, samples.run

    @cached_property
    def topology(self) -> mdtraj.Topology:
        return mdtraj.Topology.from_openmm(self._run.molecule.topology)

    def cycles(self, part: str = "all") -> Integers:
        """The cycles of that part which have a frame."""
        if part not in PARTS:
            raise InputError(f"part must be one of {', '.join(PARTS)}, but it is {part!r}.")
        stored = self._run.frame_cycles()
        return stored if part == "all" else np.intersect1d(stored, getattr(self._samples, part), assume_unique=True)

    def best_part(self) -> str:
        """The part closest to equilibrium that has any frame."""
        return next((part for part in ("equilibrated", "production") if len(self.cycles(part))), "all")

    def choose(self, temperature: Quantity, replica: int | None, part: str | None = None, stride: int = 1) -> Picks:
        """The structures of a temperature, or those of a replica, or with neither all of them as (frame, replica)."""
        if temperature is not None and replica is not None:
            raise InputError("Give either a temperature or a replica, not both.")
        if part is None and temperature is not None and len(self.cycles("production")) == 0 < self._samples.cycles:
            logger.warning("No frame is from production, so these frames are not an equilibrium ensemble.")
            part = "all"
        cycles = self.cycles(part or ("all" if temperature is None else "production"))
        stride = whole_number(stride, "stride")
        if temperature is not None:
            return self._at(self.rung(temperature), cycles, stride)
        count = self._run.settings.replicas
        every = self.of_all_replicas(cycles[::stride])
        if replica is not None and whole_number(replica, "replica", minimum=0) >= count:
            raise InputError(f"There is no replica {replica}. They are numbered from 0 to {count - 1}.")
        return every if replica is None else every[:, replica]

    def of_all_replicas(self, cycles: Integers) -> Picks:
        return Picks(*np.broadcast_arrays(cycles[:, None], np.arange(self._run.settings.replicas)))

    def rung(self, temperature: Quantity) -> float:
        """The exact temperature of the unscaled state that the user means."""
        wanted, known = kelvin.positive(temperature, "temperature"), self._samples.temperatures
        if len(known) and np.abs(known - wanted).min() <= _ROUNDING:
            return float(known[np.abs(known - wanted).argmin()])
        listed = ", ".join(f"{each:.1f}" for each in known)
        if self._samples.heats_fragments:
            raise InputError(
                f"A fragment run samples the real molecule at {listed} K only: in its other states a fragment is "
                f"scaled, so none is an ensemble at {wanted:g} K. Ask for {listed} K, or for a replica."
            )
        raise InputError(f"The run has no state at {wanted:g} K. Choose one of its temperatures: {listed} K.")

    def stream(self, picks: Picks) -> Iterator[mdtraj.Trajectory]:
        """The structures in order, a few megabytes at a time."""
        cycles, replicas = picks.cycles.ravel(), picks.replicas.ravel()
        size = max(_CHUNK_ATOMS // self._run.settings.atoms, 1)
        for start in range(0, len(cycles), size):
            yield self.load(Picks(cycles[start : start + size], replicas[start : start + size]))

    def load(self, picks: Picks) -> mdtraj.Trajectory:
        """A flat list of structures."""
        return self.as_trajectory(self._read(picks), self._samples.time(picks.cycles))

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

    def as_trajectory(self, positions: Floats, times: ArrayLike) -> mdtraj.Trajectory:
        trajectory = mdtraj.Trajectory(positions, self.topology, time=times)
        if self.box is not None and len(trajectory):
            trajectory.unitcell_vectors = np.tile(self.box, (len(trajectory), 1, 1))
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
    def box(self) -> Floats | None:
        """The System's box vectors, if it is periodic. The cell of a crystal that the topology came from is none."""
        from openmm import XmlSerializer, unit

        system = XmlSerializer.deserialize(self._run.system_xml)
        if not system.usesPeriodicBoundaryConditions():
            return None
        return np.array([vector.value_in_unit(unit.nanometer) for vector in system.getDefaultPeriodicBoxVectors()])

    @property
    def has_external_field(self) -> bool:
        return 'type="CustomExternalForce"' in self._run.system_xml

    def _read(self, picks: Picks) -> Floats:
        settings = self._run.settings
        frames = picks.cycles // settings.cycles_per_frame
        if len(picks) and (np.ptp(frames) + 1) * settings.replicas * settings.atoms <= 4 * _CHUNK_ATOMS:
            (block,) = self._run.frames([(slice(frames.min(), frames.max() + 1), slice(None))])
            return block[frames - frames.min(), picks.replicas]
        positions = np.empty((len(picks), settings.atoms, 3), dtype=np.float32)
        starts = np.flatnonzero(np.diff(frames, prepend=-1))
        groups = np.split(picks.replicas, starts)[1:]  # the replicas that are wanted of each frame take one read
        reads = [
            (int(frame), slice(own.min(), own.max() + 1)) for frame, own in zip(frames[starts], groups, strict=True)
        ]
        for block, start, group in zip(self._run.frames(reads), starts, groups, strict=True):
            positions[start : start + len(group)] = block[group - group.min()]
        return positions

    def _at(self, temperature: float, cycles: Integers, stride: int) -> Picks:
        # Each cycle has its own ladder, so a rung that tuning moved counts only from when it came to rest.
        samples = self._samples
        fitting = (samples.temperature[cycles] == temperature) & samples.unscaled[cycles]
        present = np.take_along_axis(fitting, samples.state[cycles], axis=1)
        kept = np.flatnonzero(present.any(axis=1))[::stride]
        rows, replicas = np.nonzero(present[kept])
        return Picks(cycles[kept[rows]], replicas)
