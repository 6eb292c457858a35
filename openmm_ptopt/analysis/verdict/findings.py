"""The verdict on a run, as the user gets it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """The outcome of one check."""

    check: str  # a fixed name, for scripts
    passed: bool | None  # None if the run cannot tell
    message: str
    advice: str = ""  # what to do next


@dataclass(frozen=True)
class Verdict:
    """No check can prove convergence: a fold that no replica has found leaves no trace."""

    headline: str
    findings: tuple[Finding, ...]
    converged: bool  # there is an equilibrium ensemble, and no check fails

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is False]

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {each.message} {each.advice}".rstrip() for each in self.warnings)])


def percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.095 or share == 0 else f"{max(100 * share, 0.01):.2g} %"
