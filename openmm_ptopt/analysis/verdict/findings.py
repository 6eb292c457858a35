"""The verdict on a run, as the user gets it."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Finding:
    """The outcome of one check."""

    check: str  # a fixed name, for scripts
    passed: bool | None  # None if the run cannot tell, or for a remark
    message: str
    advice: str = ""  # what to do next
    longer: float = 0.0  # about how many times as long a run would mend it; infinite if going on is in vain
    remark: bool = False  # worth knowing, but it does not stand in the way of "converged"


@dataclass(frozen=True)
class Verdict:
    """No check can prove convergence: a fold that no replica has found leaves no trace."""

    headline: str
    findings: tuple[Finding, ...]
    converged: bool  # there is an equilibrium ensemble, and every check has passed
    extension: str = ""  # how far to run on, which ends the advice of each finding that it would mend

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is False]

    @property
    def undecided(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is None and not finding.remark]

    @property
    def _remarks(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is None and finding.remark]

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {line}" for line in self._lines()), self.extension]).rstrip()

    def _repr_html_(self) -> str:
        colour = "#1b8a6b" if self.converged else "#c0392b" if self.warnings else "#8a93a0"
        items = "".join(f"<li>{escape(line)}</li>" for line in self._lines())
        return (
            f'<div style="border-left: 4px solid {colour}; padding-left: 1em"><b>{escape(self.headline)}</b>'
            f"<ul>{items}</ul>{escape(self.extension)}</div>"
        )

    def _lines(self) -> Iterator[str]:
        for prefix, findings in (("", self.warnings), ("Undecided: ", self.undecided), ("Note: ", self._remarks)):
            yield from (f"{prefix}{each.message} {own_advice(each, self)}".rstrip() for each in findings)


def own_advice(finding: Finding, verdict: Verdict) -> str:
    """Without the verdict's extension, which is shown once for all findings."""
    return finding.advice.removesuffix(verdict.extension).strip()


def percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.095 or share == 0 else f"{max(100 * share, 0.01):.2g} %"
