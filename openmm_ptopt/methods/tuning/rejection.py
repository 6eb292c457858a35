"""Equal rejection in every gap (Syed, Bouchard-Cote, Deligiannidis and Doucet)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.tuning.interface import DEFAULT_SHARE, Proposal, Round, Tuner, proportion
from openmm_ptopt.methods.tuning.spacing import equalised, level, signal_share, towards

POOR_ACCEPTANCE = 0.05


@dataclass(kw_only=True)
class EqualRejection(Tuner):
    """Spaces the ladder so that all neighbours swap equally often. It needs the fewest cycles of the tuners.

    Args:
        share: the most that tuning may take of the run.
        tolerance: converged means that the gaps' acceptances are known to this, and agree to it or within their errors.
    """

    share: float = DEFAULT_SHARE
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        self.share = proportion(self.share, "share")
        self.tolerance = proportion(self.tolerance, "tolerance")

    def tune(self, rounds: Sequence[Round]) -> Proposal:
        last = rounds[-1]
        barrier = float((1 - last.acceptance).sum())
        count = max(2, math.ceil(2 * barrier + 1))  # round trips for the cost peak where half the swaps are rejected
        connected = last.acceptance.min() >= POOR_ACCEPTANCE
        converged = connected and level(last.acceptance, last.acceptance_error, self.tolerance)
        advice = f"The barrier of {barrier:.2f} suggests {count} temperatures; this run has {len(last.temperatures)}."
        diagnostics = {"barrier": barrier, "suggested_count": count}
        return Proposal(rejection_step(last), converged, diagnostics, sparse_advice(last) or advice)


def rejection_step(last: Round) -> Floats:
    """A step towards equal rejection, as long as the round's errors allow."""
    target = equalised(last.temperatures, 1 - last.acceptance)
    return towards(last.temperatures, target, signal_share(last.acceptance, last.acceptance_error))


def sparse_advice(last: Round) -> str:
    """What to do about a gap that hardly swaps, if there is one."""
    gap = int(last.acceptance.argmin())
    if last.acceptance[gap] >= POOR_ACCEPTANCE:
        return ""
    low, high = last.temperatures[gap : gap + 2]
    return (
        f"Only {last.acceptance[gap]:.1%} of the swaps between {low:.1f} and {high:.1f} K were accepted. "
        "Use more temperatures, or a narrower range."
    )
