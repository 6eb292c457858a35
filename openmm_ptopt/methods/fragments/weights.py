"""The weights that let all fragments climb the ladder alike, learnt from the energies of the residues."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.states import Labels
from openmm_ptopt.units import BOLTZMANN

_PRIOR_SAMPLES = 10  # at the top rung: what a fragment's fluctuations at the lowest one count for


@dataclass(frozen=True, eq=False)
class Heating:
    """For each fragment, the line that its mean energy follows: cold + slope * (T / T0 - 1), in kT0."""

    cold: Floats
    slope: Floats

    @classmethod
    def of(cls, samples: Samples, labels: Labels, fragments: Integers) -> Self:
        """From cycles that ran with these labels. The fragments need not be among them."""
        from scipy.special import softmax

        assert samples.residue_energy is not None
        rungs, ladder = samples.state.ravel(), samples.temperature[-1]
        residues = samples.residue_energy.reshape(len(rungs), -1).astype(float) / (BOLTZMANN * ladder[0])
        sums = np.pad(residues.cumsum(axis=1), [(0, 0), (1, 0)])

        def energies_of(spans: Integers) -> Floats:
            return sums[:, spans[:, 1]] - sums[:, spans[:, 0]]

        energies, known = energies_of(fragments), labels.variants.fragments[:: len(ladder)]
        cold, heat = energies[rungs == 0], (ladder / ladder[0] - 1)[rungs, np.newaxis]
        # A sample counts for each fragment by the chance that this was its own.
        chances = softmax(labels.log_weights.T[rungs] + heat / (1 + heat) * energies_of(known), axis=1)
        places = {tuple(span): place for place, span in enumerate(known.tolist())}
        chances = np.pad(chances, [(0, 0), (0, 1)])[:, [places.get(tuple(span), -1) for span in fragments.tolist()]]
        prior = _PRIOR_SAMPLES * heat.max() ** 2
        rise = (chances * heat * (energies - cold.mean(axis=0))).sum(axis=0) + prior * cold.var(axis=0)
        return cls(cold.mean(axis=0), rise / ((chances * heat**2).sum(axis=0) + prior))

    def free_energies(self, ladder: Floats) -> Floats:
        """(fragment, rung), by integrating the line over the scale."""
        scales = ladder[0] / ladder
        return np.outer(self.cold - self.slope, scales - 1) + np.outer(self.slope, np.log(scales))
