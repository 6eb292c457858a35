"""How precise a run's answer is, which decides when a run with a target error stops."""

import math

from openmm_ptopt.analysis.folds import REFERENCE, leading_clusters
from openmm_ptopt.analysis.observables import folded_fraction
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.checklist import judge, times_longer
from openmm_ptopt.analysis.verdict.findings import Finding
from openmm_ptopt.methods.snapshot import Assessment


def largest_error(analysis: RunAnalysis) -> float | None:
    """At the lowest temperature, among the populations of the leading clusters and the folded fraction."""
    populations = analysis.cold_populations
    if populations is None or analysis.clustering is None:
        return None
    errors = populations.error[: leading_clusters(analysis.clustering)].tolist()
    if any(fold.name == REFERENCE for fold in analysis.folds):
        errors.append(float(folded_fraction(analysis, analysis.samples.temperatures[0]).error))
    return max(errors)


def assess(analysis: RunAnalysis) -> Assessment:
    verdict = judge(analysis)
    obstacles = [finding for finding in verdict.warnings if finding.longer in (0, math.inf)]
    if analysis.metric is None:
        obstacles.insert(0, Finding("folds", False, "This model has no clusters.", "Give it a time.", math.inf))
    return Assessment(
        cycle=analysis.samples.cycles,
        error=largest_error(analysis),
        converged=verdict.converged,
        longer=times_longer(verdict.findings),
        obstacle=f"{obstacles[0].message} {obstacles[0].advice}" if obstacles else "",
        hopeless=any(finding.longer == math.inf for finding in obstacles) and not analysis.samples.why_no_ensemble,
    )
