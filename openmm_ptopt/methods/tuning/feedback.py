"""Feedback of the replicas' diffusivity (Trebst, Troyer and Hansmann, J. Chem. Phys. 124, 174903)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from openmm_ptopt.methods.tuning.interface import DEFAULT_SHARE, Proposal, Round, Tuner, proportion
from openmm_ptopt.methods.tuning.rejection import rejection_step, sparse_advice
from openmm_ptopt.methods.tuning.spacing import equalised, level, signal_share, towards
from openmm_ptopt.units import whole_number


@dataclass(kw_only=True)
class Feedback(Tuner):
    """Gathers temperatures where replicas get stuck, for the most round trips. It sees what acceptance hides.

    Args:
        share: the most that tuning may take of the run.
        tolerance: converged means that each gap's drop of f is known to this share of its ideal, 1 / (N - 1), and is
            within as much of it, or within its error.
        min_round_trips: a round with fewer, or with fewer than one for two replicas, takes an equal-rejection step.
    """

    share: float = DEFAULT_SHARE
    tolerance: float = 0.25
    min_round_trips: int = 10

    def __post_init__(self) -> None:
        self.share = proportion(self.share, "share")
        self.tolerance = proportion(self.tolerance, "tolerance")
        self.min_round_trips = whole_number(self.min_round_trips, "min_round_trips")

    def tune(self, rounds: Sequence[Round]) -> Proposal:
        last = rounds[-1]
        flow, ladder = last.flow, last.temperatures
        needed = max(self.min_round_trips, last.rung.shape[1] / 2)
        if flow.round_trips < needed:
            advice = (
                f"The last round had {flow.round_trips:g} round trips and feedback needs {needed:g}, "
                "so it equalised the rejection instead."
            )
            return Proposal(rejection_step(last), False, {"step": "rejection"}, sparse_advice(last) or advice)
        drops, errors = flow.drops, last.drop_error
        # At low acceptance the drop grows much faster than the gap squared, and a full step would overshoot.
        step = min(1.0, 0.5 + 2 * last.acceptance.min()) * signal_share(drops, errors)
        # The new density in a gap is sqrt(df/dT / gap), so its integral over the gap is the root of the drop.
        proposed = towards(ladder, equalised(ladder, np.sqrt(drops)), step)
        converged = level(drops * len(drops), errors * len(drops), self.tolerance)
        worst = int(drops.argmax())
        advice = (
            f"Over {flow.round_trips:g} round trips, f fell most between {ladder[worst]:.1f} and "
            f"{ladder[worst + 1]:.1f} K: by {drops[worst]:.2f} +- {errors[worst]:.2f}, against an ideal "
            f"{1 / len(drops):.2f}."
        )
        diagnostics = {"step": "feedback", "drops": drops, "drop_error": errors}
        return Proposal(proposed, converged, diagnostics | {"diffusivity": flow.diffusivity(ladder)}, advice)
