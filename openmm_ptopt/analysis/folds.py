"""The folds that a run populates, and the transitions of its replicas into and out of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from openmm_ptopt.analysis.statistics.transitions import arrivals, free_energy_margin, lasting_transitions
from openmm_ptopt.analysis.structure.clusters import Clustering
from openmm_ptopt.analysis.structure.measurements import Measurements
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Flags, Floats

REFERENCE = "the reference"
_LEADING_CLUSTERS, _LEAST_POPULATION = 3, 0.05


@dataclass(frozen=True, eq=False)
class Fold:
    """Each array is (frame, replica), over the measured frames in equilibrium."""

    name: str
    members: Flags
    arrivals: Flags  # in its core after being well away from it, or the reverse

    @cached_property
    def transitions(self) -> float:
        """Those that were counted, or fewer if many were soon undone."""
        return min(float(self.arrivals.sum()), lasting_transitions(self.members))

    @cached_property
    def margin(self) -> float:
        return free_energy_margin(self.members)


def leading_clusters(clustering: Clustering) -> int:
    populated = sum(cluster.population >= _LEAST_POPULATION for cluster in clustering.clusters)
    return min(max(populated, 1), _LEADING_CLUSTERS)


def find_folds(measurements: Measurements, clustering: Clustering, shapes: Shapes) -> list[Fold]:
    """The leading clusters at the lowest temperature, after the reference's fold if there is one."""
    metric, distances = clustering.metric, measurements.distances[measurements.equilibrated]
    labels = clustering.labels(distances)
    leading = np.moveaxis(distances, 2, 0)[: leading_clusters(clustering)]
    changes = [arrivals(distance <= metric.cutoff, distance > metric.apart) for distance in leading]
    if np.any(changes, axis=(0, 1)).mean() >= 0.5:
        # The replicas do change fold, so a cluster that nothing is far from lies between others, and can be left too.
        changes = [_arrivals(distance, metric.cutoff, metric.apart) for distance in leading]
    folds = [Fold(f"cluster {rank + 1}", labels == rank, each) for rank, each in enumerate(changes)]
    if not (shapes.has_reference and shapes.has_shape):
        return folds
    rmsd = measurements.measures["rmsd"][measurements.equilibrated]
    folded = rmsd < shapes.fold_cutoff
    if folded.all():  # as a very short chain always is, and then only its clusters tell folds apart
        return folds
    return [Fold(REFERENCE, folded, _arrivals(rmsd, shapes.fold_cutoff, 1.75 * shapes.fold_cutoff)), *folds]


def _arrivals(distance: Floats, cutoff: float, apart: float) -> Flags:
    """The outer core begins at `apart`, or closer if it would otherwise hold less than half of all that is outside."""
    inside = distance <= cutoff
    return arrivals(inside, distance >= (apart if inside.all() else min(apart, float(np.median(distance[~inside])))))
