"""The structures that stand for an ensemble."""

from dataclasses import dataclass
from typing import Any

import mdtraj
import numpy as np

from openmm_ptopt.analysis.structure.frames import Frames
from openmm_ptopt.analysis.structure.metrics import Metric
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats, Integers

_SAMPLE = 1500  # frames among which the centres are sought; the cost grows with its square


@dataclass(frozen=True, eq=False)
class Cluster:
    """Structures that lie within the cutoff of one of them."""

    population: float  # the share of all frames
    structure: mdtraj.Trajectory  # the centre, as one frame
    members: Integers  # indices into `Result.trajectory` with the same arguments


class Clustering:
    """Daura's method: the frame with most neighbours is a centre, it and they are taken away, and so on.

    `clusters` has them largest first, and the methods number them in that order.
    """

    def __init__(self, frames: Frames, picks: Picks, metric: Metric, count: int) -> None:
        self.metric = metric
        sample = picks.at_most(_SAMPLE)
        points = metric.points(frames.measure(metric.coordinates, sample))
        centres = frames.load(sample[_centres(metric, points, len(sample), count)])
        self._centres, self._order = metric.points(metric.coordinates(centres)), np.arange(len(centres))
        labels = self.labels(frames.measure(self.distances, picks))
        self._order = np.argsort(-np.bincount(labels[labels >= 0], minlength=len(centres)), kind="stable")
        self.clusters = [
            Cluster(float(np.mean(labels == found)), centres[found], np.flatnonzero(labels == found))
            for found in self._order.tolist()
        ]

    def distances(self, structures: mdtraj.Trajectory) -> Floats:
        """(frame, cluster): from the centres."""
        points = self.metric.points(self.metric.coordinates(structures))
        return np.transpose([self.metric.distances(points, self._centres, found) for found in self._order.tolist()])

    def labels(self, distances: Floats) -> Integers:
        """The cluster of each structure, or -1. One that is near two centres belongs to that which was found first."""
        within = distances <= self.metric.cutoff
        return np.where(within.any(axis=-1), np.where(within, self._order, len(self._order)).argmin(axis=-1), -1)


def _centres(metric: Metric, points: Any, size: int, count: int) -> list[int]:
    near = np.array([metric.distances(points, points, index) <= metric.cutoff for index in range(size)])
    np.fill_diagonal(near, True)
    centres: list[int] = []
    free = np.ones(len(near), dtype=bool)
    while free.any() and len(centres) < count:
        candidates = np.flatnonzero(free)
        centres.append(int(candidates[np.count_nonzero(near[candidates] & free, axis=1).argmax()]))
        free &= ~near[centres[-1]]
    return centres


def closest_to_mean_distances(frames: Frames, picks: Picks, sites: Integers) -> mdtraj.Trajectory:
    """The frame whose distance matrix is closest to the ensemble's mean matrix (Rhee and Pande)."""
    from scipy.spatial.distance import pdist

    total = sum(pdist(points) for chunk in frames.stream(picks) for points in chunk.xyz[:, sites])
    mean = total / len(picks)
    misfit = frames.measure(lambda chunk: [np.sum((pdist(each) - mean) ** 2) for each in chunk.xyz[:, sites]], picks)
    return frames.load(picks[[misfit.argmin()]])
