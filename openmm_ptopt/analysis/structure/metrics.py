"""How far apart two structures are, and at what distance they are two folds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import mdtraj
import numpy as np

from openmm_ptopt.analysis.structure.frames import Frames
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Floats, Integers

_LARGEST_RING = 8  # residues; the C-alpha trace of such a ring hardly changes when its peptide planes flip
_SAME_BASIN, _OTHER_BASIN = 60.0, 120.0  # degrees
_SAME_WELL, _OTHER_WELL = 3.0, 6.0  # standard deviations of the thermal motion
_LOWER_QUARTILE = 0.45  # of the steps between independent frames, in those standard deviations
_MOST_PARTICLES = 32  # among many more, some coordinate is always far out
_NOISE_FRAMES = 200


class Metric(Protocol):
    @property
    def cutoff(self) -> float:
        """Structures within this distance of a centre are its cluster."""

    @property
    def apart(self) -> float:
        """Those beyond this distance have left its fold, by more than thermal noise could do."""

    def coordinates(self, frames: mdtraj.Trajectory) -> Floats:
        """(frame, symmetry, ...): all that the metric looks at."""

    def points(self, coordinates: Floats) -> Any:
        """The coordinates, in the form that `distances` takes."""

    def distances(self, points: Any, others: Any, index: int) -> Floats:
        """From each of the points to one of the others, under the symmetry that brings them closest."""


@dataclass(frozen=True, eq=False)
class Rmsd:
    sites: Integers  # (symmetry, site)
    cutoff: float  # nm

    @classmethod
    def of(cls, shapes: Shapes, cutoff: float | None = None) -> "Rmsd":
        """0.1 nm for ten residues parts a hairpin from its shifted register. Longer chains move more."""
        default = round(0.1 * (max(len(shapes.sites), 10) / 10) ** 0.5, 2)
        return cls(shapes.symmetries[:, shapes.sites], cutoff or default)

    @property
    def apart(self) -> float:
        return self.cutoff * (1 + min(self.sites.shape[1] / 10, 1))  # a short chain cannot get twice as far

    def coordinates(self, frames: mdtraj.Trajectory) -> Floats:
        return frames.xyz[:, self.sites]

    def points(self, coordinates: Floats) -> list[mdtraj.Trajectory]:
        return [mdtraj.Trajectory(each.copy(), None).center_coordinates() for each in coordinates.swapaxes(0, 1)]

    def distances(self, points: list[mdtraj.Trajectory], others: list[mdtraj.Trajectory], index: int) -> Floats:
        return np.min(
            [mdtraj.rmsd(points[0], each, index, parallel=False, precentered=True) for each in others], axis=0
        )


@dataclass(frozen=True, eq=False)
class LargestChange:
    """The largest difference in any of some coordinates."""

    measure: Callable[[mdtraj.Trajectory], Floats]
    cutoff: float
    apart: float
    period: float | None = None

    def coordinates(self, frames: mdtraj.Trajectory) -> Floats:
        return self.measure(frames)

    def points(self, coordinates: Floats) -> Floats:
        return np.ascontiguousarray(coordinates.transpose(1, 2, 0), dtype=np.float32)

    def distances(self, points: Floats, others: Floats, index: int) -> Floats:
        changes = np.abs(points[0] - others[..., index, np.newaxis])
        return (changes if self.period is None else np.minimum(changes, self.period - changes)).max(axis=1).min(axis=0)


def choose_metric(shapes: Shapes, frames: Frames) -> Metric | None:
    """The C-alpha RMSD, unless the molecule has too little of a trace to show its folds. None for one free particle."""
    torsions = [atoms for kind in shapes.torsions.values() for atoms in kind.values()]
    if torsions and (not shapes.has_trace or (shapes.is_ring and len(shapes.residues) <= _LARGEST_RING)):
        return _torsion_metric(shapes.symmetries[:, torsions])
    if frames.has_external_field and not shapes.has_trace and len(shapes.sites) <= _MOST_PARTICLES:
        return _noise_metric(lambda chunk: chunk.xyz[:, shapes.sites].reshape(len(chunk), -1), frames)
    if len(shapes.sites) == 2:
        return _noise_metric(lambda chunk: mdtraj.compute_distances(chunk, shapes.sites[np.newaxis]), frames)
    return Rmsd.of(shapes) if shapes.has_shape else None


def _torsion_metric(atoms: Integers) -> LargestChange:
    def angles(chunk: mdtraj.Trajectory) -> Floats:
        radians = mdtraj.compute_dihedrals(chunk, atoms.reshape(-1, 4), periodic=False)
        return np.degrees(radians).reshape(len(chunk), len(atoms), -1)

    return LargestChange(angles, _SAME_BASIN, _OTHER_BASIN, period=360.0)


def _noise_metric(coordinates: Callable[[mdtraj.Trajectory], Floats], frames: Frames) -> LargestChange:
    """Particles have no length of their own but their thermal motion, which the smaller steps between frames show."""
    paths = frames.measure(coordinates, frames.choose(None, None)[-_NOISE_FRAMES:, :8])
    steps = np.abs(np.diff(paths, axis=0)).reshape(-1, paths.shape[-1])
    noise = (
        np.maximum(np.quantile(steps, 0.25, axis=0) / _LOWER_QUARTILE, 1e-6) if len(steps) else np.ones(paths.shape[-1])
    )
    return LargestChange(lambda chunk: (coordinates(chunk) / noise)[:, np.newaxis], _SAME_WELL, _OTHER_WELL)
