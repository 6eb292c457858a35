"""All the checks of a run, summed up in one sentence."""

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict import ensemble_checks, sampling_checks
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.analysis.verdict.findings import Finding, Verdict
from openmm_ptopt.units import counted

# From the gravest down, which is the order in which warnings are shown.
_CHECKS = (
    ensemble_checks.chirality,
    sampling_checks.boltzmann,
    sampling_checks.gaps,
    sampling_checks.length,
    sampling_checks.round_trips,
    ensemble_checks.folds,
    ensemble_checks.cold_replicas,
    ensemble_checks.halves,
    ensemble_checks.cis_bonds,
    sampling_checks.blow_ups,
    sampling_checks.tuning,
    sampling_checks.moving_fragments,
    sampling_checks.asynchronous,
)


def judge(analysis: RunAnalysis, comparison: Comparison | None = None) -> Verdict:
    if analysis.samples.cycles == 0:
        empty = Finding("length", False, "No cycle has been recorded.", "Let the run go on (ptopt resume).")
        return Verdict("The run has not begun.", (empty,), converged=False)
    findings = [comparison.finding()] if comparison else []
    findings += [finding for check in _CHECKS if (finding := check(analysis))]
    failed = sum(finding.passed is False for finding in findings)
    if analysis.samples.is_search:
        headline = "This run is a search for the lowest energy, not an equilibrium ensemble."
    elif analysis.samples.why_no_ensemble:
        headline = "There is no equilibrium ensemble yet."
    elif failed:
        headline = f"Do not rely on this ensemble yet: {counted(failed, 'check')} failed."
    else:
        headline = "The run looks converged: no check failed."
    return Verdict(headline, tuple(findings), converged=not (failed or analysis.samples.why_no_ensemble))
