"""Constant overlap of the energy distributions (Gront and Kolinski, J. Phys.: Condens. Matter 19, 036225)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.tuning.density import DensityOfStates
from openmm_ptopt.methods.tuning.interface import DEFAULT_SHARE, Proposal, Round, Tuner, proportion
from openmm_ptopt.methods.tuning.rejection import rejection_step, sparse_advice
from openmm_ptopt.methods.tuning.spacing import towards
from openmm_ptopt.units import switch

_LEAST_OVERLAP = 0.02  # below it, the samples say nothing of the temperatures in between
_MOST_OVERLAP = 0.95
_CURVE_POINTS = 60


@dataclass(kw_only=True)
class Overlap(Tuner):
    """Spaces the ladder so that the energy distributions of all neighbours overlap equally.

    Args:
        share: the most that tuning may take of the run.
        tolerance: converged means that the last round changed Cv(T) by no more than this share, at any temperature.
        overlap: the ladder that would have this overlap is recorded and told. The run keeps its own count.
        restart: start each round from stored conformations, drawn with their Boltzmann weights.
    """

    share: float = DEFAULT_SHARE
    tolerance: float = 0.1
    overlap: float = 0.5
    restart: bool = True

    needs_energies = True

    def __post_init__(self) -> None:
        self.share = proportion(self.share, "share")
        self.tolerance = proportion(self.tolerance, "tolerance")
        self.overlap = proportion(self.overlap, "overlap")
        if self.overlap > _MOST_OVERLAP:
            raise InputError(f"An overlap of {self.overlap:g} takes a vast ladder. Ask for at most {_MOST_OVERLAP}.")
        self.restart = switch(self.restart, "restart")

    def tune(self, rounds: Sequence[Round]) -> Proposal:
        last, density = rounds[-1], DensityOfStates.of(rounds)
        sampled = np.unique([each.temperatures for each in rounds])
        if density.overlaps(sampled).min() < _LEAST_OVERLAP:
            advice = "Some energy distributions do not meet. Use more temperatures, or a narrower range."
            return Proposal(rejection_step(last), False, {"step": "rejection"}, sparse_advice(last) or advice)
        low, high = last.temperatures[[0, -1]]
        ladder = towards(last.temperatures, density.ladder_with_count(low, high, len(last.temperatures)))
        overlap = float(density.overlaps(ladder).mean())
        suggested = density.ladder_with_overlap(low, high, self.overlap)
        curve = np.geomspace(low, high, _CURVE_POINTS)
        capacity = density.heat_capacity(curve)
        diagnostics: Json = {
            "step": "overlap",
            "overlaps": density.overlaps(last.temperatures),
            "next_overlap": overlap,
            "suggested_count": len(suggested),
            "suggested_temperatures": suggested,
            "heat_capacity_temperatures": curve,
            "heat_capacity": capacity,
        }
        advice = (
            f"These {len(ladder)} temperatures overlap by {overlap:.2f}; "
            f"an overlap of {self.overlap:g} takes {len(suggested)}."
        )
        if len(rounds) == 1:
            return Proposal(ladder, False, diagnostics, f"One round cannot show that Cv(T) has settled. {advice}")
        earlier = DensityOfStates.of(rounds[:-1]).heat_capacity(curve)
        change = float(np.max(np.abs(capacity - earlier) / np.maximum(capacity, 1e-12)))
        advice = f"The last round changed Cv(T) by up to {change:.0%}. {advice}"
        return Proposal(ladder, change <= self.tolerance, diagnostics | {"heat_capacity_change": change}, advice)
