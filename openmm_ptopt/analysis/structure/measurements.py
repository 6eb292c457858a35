"""One pass over a run's frames that measures all that the verdict and the report need of them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import mdtraj
import numpy as np

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.structure.frames import Frames, Picks
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.model.molecule.matching import superposed_rmsd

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
    # Each is (frame, replica): "rmsd" from the reference or else from the top cluster, and "radius_of_gyration";
    # where they apply, also "native_contacts", "helix" and "strand".
    measures: dict[str, Floats]
    cis_bonds: list[Isomer]
    inverted_centres: list[Isomer]
    has_stereochemistry: bool

    def of(self, name: str, picks: Picks) -> Floats:
        return self.measures[name][np.searchsorted(self.cycles, picks.cycles), picks.replicas]


def measure_frames(samples: RunSamples, frames: Frames, shapes: Shapes, top_cluster: mdtraj.Trajectory) -> Measurements:
    most = max(_MOST_STRUCTURES // samples.settings.replicas, _FEWEST_FRAMES)
    picks = frames.choose(None, None, stride=-(-len(frames.cycles()) // most))
    topology, start = samples.run.molecule
    stereo = Stereochemistry(topology)
    parts: dict[str, list[Floats]] = defaultdict(list)
    cis, inverted = [], []
    for chunk in frames.stream(picks):
        for name, values in _measures(chunk, shapes, top_cluster).items():
            parts[name].append(values)
        cis.append(stereo.cis(chunk.xyz) & ~stereo.cis(start))
        inverted.append(stereo.handedness(chunk.xyz) != stereo.handedness(start))
    cycles = picks.cycles[:, 0]
    cold = (samples.state[cycles] % samples.settings.grid.rungs == 0).ravel()
    return Measurements(
        cycles=cycles,
        equilibrated=np.isin(cycles, samples.equilibrated),
        measures={name: np.concatenate(values).reshape(len(cycles), -1) for name, values in parts.items()},
        cis_bonds=_isomers(stereo.bond_labels, np.concatenate(cis), cold),
        inverted_centres=_isomers(stereo.centre_labels, np.concatenate(inverted), cold),
        has_stereochemistry=bool(stereo.bond_labels or stereo.centre_labels),
    )


def _measures(chunk: mdtraj.Trajectory, shapes: Shapes, top_cluster: mdtraj.Trajectory) -> dict[str, Floats]:
    measures = {"radius_of_gyration": shapes.radius_of_gyration(chunk)}
    if shapes.has_reference:
        measures["rmsd"] = shapes.rmsd(chunk)
        if len(shapes.contacts[0]):
            measures["native_contacts"] = shapes.native_contacts(chunk)
    else:
        measures["rmsd"] = superposed_rmsd(chunk.xyz[:, shapes.sites], top_cluster.xyz[0, shapes.sites])
    if len(shapes.residues) >= 5:  # no helix or hairpin fits in fewer
        measures |= shapes.secondary_shares(chunk)
    return measures


def _isomers(labels: list[str], changed: Flags, cold: Flags) -> list[Isomer]:
    shares = zip(labels, changed.mean(axis=0).tolist(), changed[cold].mean(axis=0).tolist(), strict=True)
    return sorted((Isomer(*each) for each in shares if each[1] > 0), key=lambda isomer: -isomer.share)
