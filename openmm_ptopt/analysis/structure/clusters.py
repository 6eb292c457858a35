"""The structures that stand for an ensemble."""

from dataclasses import dataclass

import mdtraj
import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.structure.frames import Frames, Picks
from openmm_ptopt.arrays import Floats, Integers

_SAMPLE = 1500  # frames among which the centres are sought; the cost grows with its square


@dataclass(frozen=True, eq=False)
class Cluster:
    """Structures that lie within the cutoff of one of them."""

    population: float  # the share of all frames
    structure: mdtraj.Trajectory  # the centre, as one frame
    members: Integers  # indices into `Result.trajectory` with the same arguments


def default_cutoff(sites: int) -> float:
    """0.1 nm for ten residues, which parts a hairpin from its shifted register. Longer chains move more."""
    return round(0.1 * (max(sites, 10) / 10) ** 0.5, 2)


def find_clusters(frames: Frames, picks: Picks, sites: Integers, cutoff: float, count: int) -> list[Cluster]:
    """Daura's method: the frame with most neighbours is a centre, it and they are taken away, and so on."""
    sample = picks.at_most(_SAMPLE)
    points = _centred(frames.measure(lambda chunk: chunk.xyz[:, sites], sample))
    near = np.array([_rmsd(points, points, index) <= cutoff for index in range(len(points))])
    np.fill_diagonal(near, True)
    centres: list[int] = []
    free = np.ones(len(points), dtype=bool)
    while free.any() and len(centres) < count:
        centres.append(int(np.where(free, near[:, free].sum(axis=1), -1).argmax()))
        free &= ~near[centres[-1]]

    def label(chunk: mdtraj.Trajectory) -> Integers:
        candidates = _centred(chunk.xyz[:, sites])
        within = np.array([_rmsd(candidates, points, centre) <= cutoff for centre in centres])
        return np.where(within.any(axis=0), within.argmax(axis=0), -1)

    labels = frames.measure(label, picks)
    clusters = [
        Cluster(float(np.mean(labels == rank)), frames.load(sample[[centre]]), np.flatnonzero(labels == rank))
        for rank, centre in enumerate(centres)
    ]
    return sorted(clusters, key=lambda cluster: -cluster.population)


def closest_to_mean_distances(frames: Frames, picks: Picks, sites: Integers) -> mdtraj.Trajectory:
    """The frame whose distance matrix is closest to the ensemble's mean matrix (Rhee and Pande)."""
    from scipy.spatial.distance import pdist

    total = sum(pdist(points) for chunk in frames.stream(picks) for points in chunk.xyz[:, sites])
    mean = total / len(picks)
    misfit = frames.measure(lambda chunk: [np.sum((pdist(each) - mean) ** 2) for each in chunk.xyz[:, sites]], picks)
    return frames.load(picks[[misfit.argmin()]])


def _centred(points: ArrayLike) -> mdtraj.Trajectory:
    return mdtraj.Trajectory(np.ascontiguousarray(points), None).center_coordinates()


def _rmsd(frames: mdtraj.Trajectory, others: mdtraj.Trajectory, index: int) -> Floats:
    return mdtraj.rmsd(frames, others, index, parallel=False, precentered=True)
