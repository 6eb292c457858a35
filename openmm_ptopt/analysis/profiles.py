"""The potential of mean force along the coordinates of umbrella windows, as the report shows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.mbar import Mbar
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.thermodynamics import distribution
from openmm_ptopt.analysis.structure.coordinates import Coordinate
from openmm_ptopt.analysis.structure.frames import Frames
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats, Integers

_MOST_STRUCTURES, _FEWEST_FRAMES = 100_000, 200
_LEAST_IN_BIN = 5
_OPEN_ARC = 30  # degrees without a sample, at which the circle of a torsion is cut


class Axis(NamedTuple):
    label: str
    values: Floats  # (frame, seat), with torsions in degrees
    span: tuple[float, float]


class Profile(NamedTuple):
    edges: tuple[Floats, ...]
    centres: tuple[Floats, ...]
    free_energy: Estimate  # kJ/mol; NaN where there are too few frames
    frames: Integers


class Profiles:
    """At the lowest temperature, from the frames of some equilibrated cycles."""

    def __init__(self, samples: RunSamples, frames: Frames, mbar: Mbar, coordinates: Sequence[Coordinate]) -> None:
        cycles, most = frames.cycles("equilibrated"), max(_MOST_STRUCTURES // samples.settings.replicas, _FEWEST_FRAMES)
        cycles = cycles[:: -(-len(cycles) // most)]
        picks = Picks(*np.broadcast_arrays(cycles[:, np.newaxis], samples.seated(cycles)))
        self.axes = [_axis(each, frames.measure(each.measure, picks).astype(float)) for each in coordinates]
        self._weights, self._temperature = mbar.weigh(samples.sampled(cycles), cycles), float(samples.temperatures[0])

    def along(self, *axes: Axis) -> Profile:
        values = [axis.values.ravel() for axis in axes]
        bins = int(np.clip(len(values[0]) ** (1 / (1 + len(axes))), 10, 72 if len(axes) == 1 else 36))
        edges = [np.histogram_bin_edges([], bins, axis.span) for axis in axes]
        found, counts = distribution(self._weights, values, self._temperature, edges), np.histogramdd(values, edges)[0]
        value, error = (np.where(counts >= _LEAST_IN_BIN, each, np.nan) for each in found.free_energy)
        lowest = np.min(value, where=np.isfinite(value), initial=np.inf)
        return Profile(found.edges, found.centres, Estimate(value - lowest, error), counts.astype(int))


def _axis(coordinate: Coordinate, values: Floats) -> Axis:
    if not coordinate.is_torsion:
        return Axis(coordinate.name + " (nm)" * bool(coordinate.atoms), values, (values.min(), values.max()))
    label, values = f"{coordinate.name} (degrees)", np.degrees(values)
    ordered = np.sort(values, axis=None)
    arcs = np.diff(ordered, prepend=ordered[-1] - 360)
    if arcs.max() < _OPEN_ARC:
        return Axis(label, values, (-180, 180))
    values = np.where(values < ordered[arcs.argmax()], values + 360, values)
    return Axis(label, values, (values.min(), values.max()))
