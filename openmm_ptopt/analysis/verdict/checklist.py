"""All the checks of a run, summed up in one sentence. A new check is a function in the list below."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import replace

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict import ensemble_checks, fold_checks, remarks, sampling_checks
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.analysis.verdict.findings import Finding, Verdict
from openmm_ptopt.units import counted, describe_forecast

# From the gravest down, which is the order in which warnings are shown.
_CHECKS = (
    ensemble_checks.chirality,
    sampling_checks.boltzmann,
    sampling_checks.gaps,
    sampling_checks.length,
    sampling_checks.round_trips,
    fold_checks.folds,
    fold_checks.transitions,
    fold_checks.repeats,
    ensemble_checks.cold_replicas,
    ensemble_checks.halves,
    ensemble_checks.cis_bonds,
    sampling_checks.blow_ups,
    remarks.hamiltonian,
    remarks.guides,
    remarks.tuning,
    remarks.moving_fragments,
    remarks.asynchronous,
)
_MARGIN, _LEAST_EXTENSION, _MOST_EXTENSION = 1.3, 1.5, 10.0  # a short run says little of one over ten times as long


def judge(analysis: RunAnalysis, comparison: Comparison | None = None) -> Verdict:
    samples = analysis.samples
    if samples.cycles == 0:
        empty = Finding("length", False, "No cycle has been recorded.", "Let the run go on (ptopt resume).")
        return Verdict("The run has not begun.", (empty,), converged=False)
    findings = [comparison.finding()] if comparison else []
    findings += [finding for check in _CHECKS if (finding := check(analysis))]
    extension = _extension(analysis, findings)
    advised = (
        replace(each, advice=f"{each.advice} {extension}".strip()) if _mends(each) else each for each in findings
    )
    verdict = Verdict("", tuple(advised), converged=False, extension=extension)
    if samples.is_search:
        return replace(verdict, headline="This run is a search for the lowest energy, not an equilibrium ensemble.")
    if samples.why_no_ensemble:
        return replace(verdict, headline="There is no equilibrium ensemble yet.")
    if failed := len(verdict.warnings):
        return replace(verdict, headline=f"Do not rely on this ensemble yet: {counted(failed, 'check')} failed.")
    if undecided := len(verdict.undecided):
        return replace(
            verdict, headline=f"Do not rely on this ensemble yet: {counted(undecided, 'check')} cannot tell."
        )
    return replace(verdict, headline="The run looks converged: no check failed.", converged=True)


def times_longer(findings: Sequence[Finding]) -> float:
    """How many times as long the run should be, to mend all that going on can mend. Zero if there is nothing."""
    factors = [finding.longer for finding in findings if _mends(finding)]
    return min(max(_MARGIN * max(factors), _LEAST_EXTENSION), _MOST_EXTENSION) if factors else 0.0


def _mends(finding: Finding) -> bool:
    return 0 < finding.longer < math.inf


def _extension(analysis: RunAnalysis, findings: Sequence[Finding]) -> str:
    if not (factor := times_longer(findings)):
        return ""
    total = describe_forecast(factor * analysis.samples.cycles * analysis.settings.cycle_time)
    length = f"{'at least' if factor == _MOST_EXTENSION else 'about'} {factor:.2g} times as long"
    return f"Run {length}: ptopt resume {shlex.quote(str(analysis.run.directory))} --time {total.replace(' ', '')}"
