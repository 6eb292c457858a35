"""Launches every kernel on OpenCL in the precision given, for Oclgrind to watch. Prints the energies as JSON."""

import json
import os
import sys

import numpy as np

from support.gpu import Copies, peptide, restrained_peptide
from support.moves import small_trials


def exercise(platform, properties):
    # Three copies have more tiles than Oclgrind's groups take at once.
    clusters = Copies(restrained_peptide(), 3, platform, properties)
    clusters.force.setCopyParameters(clusters.context, np.linspace(0, 2, 15).reshape(3, 5))
    clusters.force.setResidueScales(clusters.context, np.linspace(0.5, 1, 15).reshape(3, 5))
    positions = clusters.context.getState(positions=True).getPositions(asNumpy=True)._value
    positions[len(positions) // 2 :][:10] = np.nan  # a copy that has blown up must stay within bounds too
    clusters.context.setPositions(positions)
    os.environ["PTOPT_KEEP_SLOPES"] = "0"  # a molecule that is too large for them would take minutes
    networks = Copies(peptide("allbonds"), 1, platform, properties)
    del os.environ["PTOPT_KEEP_SLOPES"]
    energies = []
    for run in (clusters, networks):
        energies += run.run_segment(steps=1)
    trials, positions = small_trials(3, [4, 2, 1], platform, properties)
    trials.run([positions, positions * np.nan, positions], 2000, keys=[3, 2, 4])
    assert trials.counts[[0, 2], :, 0].sum(axis=0).all(), "a kind of move has not been tried"
    tried, priced, accepted = trials.counts[[0, 2]].sum(axis=(0, 1))
    assert tried > priced >= accepted > 0, "some trials must succeed, and some end early"
    return energies + trials.runner.computeEnergies()[0] + trials.counts.ravel().tolist()


if __name__ == "__main__":
    print(json.dumps([exercise("OpenCL", {"Precision": sys.argv[1]}), exercise("Reference", {})]))
