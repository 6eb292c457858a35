"""One pass over a run's frames that measures all that the verdict needs of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import mdtraj
import numpy as np

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.structure.clusters import Clustering
from openmm_ptopt.analysis.structure.frames import Frames
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.model import Stereochemistry

_MOST_STRUCTURES = 40_000  # beyond these, frames are thinned evenly
_FEWEST_FRAMES = 200


class Isomer(NamedTuple):
    """A peptide bond or a chiral centre that is not as it was at the start."""

    label: str
    share: float  # of all structures
    cold_share: float  # of those at the lowest temperature


@dataclass(frozen=True, eq=False)
class Measurements:
    cycles: Integers  # (frame,)
    equilibrated: Flags  # (frame,)
    # Each is (frame, replica). A molecule with a shape has "rmsd", from the reference or else from the top cluster,
    # and "radius_of_gyration".
    measures: dict[str, Floats]
    distances: Floats  # (frame, replica, cluster): from the centres, by the run's metric
    cis_bonds: list[Isomer]
    inverted_centres: list[Isomer]
    has_stereochemistry: bool


def measure_frames(samples: RunSamples, frames: Frames, shapes: Shapes, clustering: Clustering) -> Measurements:
    most = max(_MOST_STRUCTURES // samples.settings.replicas, _FEWEST_FRAMES)
    if target := samples.run.snapshot.target_error:  # so many leave the lowest state with a quarter of that error
        most = max(most, round(4 / target**2 / samples.settings.replicas_in_state))
    picks = frames.choose(None, None, stride=-(-len(frames.cycles()) // most))
    topology, start = samples.run.molecule
    stereo, top = Stereochemistry(topology), clustering.clusters[0].structure.xyz[0, shapes.sites]

    def measure(chunk: mdtraj.Trajectory) -> dict[str, Any]:
        found = {
            "distances": clustering.distances(chunk),
            "cis": stereo.cis(chunk.xyz) != stereo.cis(start),
            "inverted": stereo.handedness(chunk.xyz) != stereo.handedness(start),
        }
        if shapes.has_shape:
            rmsd = shapes.rmsd(chunk) if shapes.has_reference else shapes.rmsd_between(chunk.xyz, shapes.sites, top)
            found |= {"rmsd": rmsd, "radius_of_gyration": shapes.radius_of_gyration(chunk)}
        return found

    measures, cycles = frames.measure_all(measure, picks), picks.cycles[:, 0]
    cold = samples.cold[samples.state[cycles]]
    return Measurements(
        cycles=cycles,
        equilibrated=np.isin(cycles, samples.equilibrated),
        distances=measures.pop("distances"),
        cis_bonds=_isomers(stereo.bond_labels, measures.pop("cis"), cold),
        inverted_centres=_isomers(stereo.centre_labels, measures.pop("inverted"), cold),
        measures=measures,
        has_stereochemistry=bool(stereo.bond_labels or stereo.centre_labels),
    )


def report_measures(shapes: Shapes, chunk: mdtraj.Trajectory) -> dict[str, Any]:
    """The slower measures that apply, which no check needs."""
    measures: dict[str, Any] = {}
    if shapes.has_shape and shapes.has_reference and len(shapes.contacts[0]):
        measures["native_contacts"] = shapes.native_contacts(chunk)
    if shapes.has_secondary_structure:
        measures |= shapes.secondary_shares(chunk)
    if len(shapes.molecules) > 1:
        measures["bound"] = shapes.bound(chunk)
    return measures


def _isomers(labels: list[str], changed: Flags, cold: Flags) -> list[Isomer]:
    shares = zip(labels, changed.mean(axis=(0, 1)).tolist(), changed[cold].mean(axis=0).tolist(), strict=True)
    return sorted((Isomer(*each) for each in shares if each[1] > 0), key=lambda isomer: -isomer.share)
