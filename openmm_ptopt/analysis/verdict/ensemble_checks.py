"""Checks of the conformations that were sampled. Each gives a finding, or None where it does not apply."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate, block_mean, discrepancy, tolerance
from openmm_ptopt.analysis.structure.measurements import Isomer
from openmm_ptopt.analysis.verdict.findings import Finding, percent
from openmm_ptopt.analysis.verdict.sampling_checks import ROUND_TRIPS
from openmm_ptopt.arrays import Floats
from openmm_ptopt.units import counted

_HALF_BLOCKS = 10
_LEAST_FRAMES = 40
_RAREST_FOLD = 0.02
_ENOUGH_REPLICAS = 10


class Contrast(NamedTuple):
    """Two estimates of what should be one number."""

    name: str
    unit: str
    temperature: float
    first: Estimate
    second: Estimate

    @property
    def errors_apart(self) -> float:
        return float(discrepancy(self.first, self.second))

    def describe(self) -> str:
        digits = 1 if self.unit == "kJ/mol" else 3
        first, second = (f"{value:.{digits}f} +/- {error:.{digits}f}" for value, error in (self.first, self.second))
        return f"the mean {self.name} at {self.temperature:.0f} K is {first} against {second} {self.unit}"


def halves(analysis: RunAnalysis) -> Finding | None:
    if analysis.samples.why_no_ensemble:
        return None
    contrasts = list(_halves(analysis))
    if not contrasts:
        return Finding("halves", None, "The run is too short to compare its halves.")
    worst = max(contrasts, key=lambda contrast: contrast.errors_apart)
    if worst.errors_apart <= tolerance(len(contrasts), 2 * _HALF_BLOCKS - 2):
        return Finding("halves", True, f"The two halves of the run agree in {counted(len(contrasts), 'average')}.")
    message = f"The first and the second half of the run disagree: {worst.describe()}."
    return Finding("halves", False, message, "The ensemble is still drifting. Run for at least as long again.")


def folds(analysis: RunAnalysis) -> Finding | None:
    """Rhee's false speed-up: swaps bring every fold to every temperature, although no replica ever changes its own."""
    measurements = analysis.measurements
    if measurements is None or analysis.samples.why_no_ensemble or analysis.settings.replicas < 2:
        return None
    rmsd = measurements.measures["rmsd"][measurements.equilibrated]
    if len(rmsd) < _LEAST_FRAMES or np.ptp(rmsd) == 0:
        return Finding("folds", None, "There are too few frames to see whether the replicas change fold.")
    near, far = _two_folds(rmsd)
    stuck, replicas = np.count_nonzero((rmsd.min(axis=0) > near) | (rmsd.max(axis=0) < far)), rmsd.shape[1]
    target = "the reference" if analysis.shapes.has_reference else "the top cluster"
    between = f"between {near:.2f} and {far:.2f} nm RMSD from {target}"
    if 2 * stuck <= replicas:
        return Finding("folds", True, f"{replicas - stuck} of {replicas} replicas change fold, {between}.")
    message = (
        f"{stuck} of {replicas} replicas never change fold ({between}). However well the temperatures mix, the "
        "populations then only echo what each replica held at first."
    )
    advice = "Extend the run, or raise the top temperature until the molecule unfolds there."
    return Finding("folds", False, message, advice)


def cold_replicas(analysis: RunAnalysis) -> Finding | None:
    """The same fault where only the deepest folds are stuck: they hold the bottom, while the rest make round trips."""
    samples, settings = analysis.samples, analysis.settings
    if samples.why_no_ensemble or settings.grid.rungs < 2 or analysis.mixing.round_trips < ROUND_TRIPS:
        return None
    visits = np.count_nonzero(samples.state[samples.equilibrated] % settings.grid.rungs == 0, axis=0)
    shares, cold = np.sort(visits)[::-1] / visits.sum(), f"{samples.temperatures[0]:.0f} K"
    effective = 1 / np.sum(shares**2)
    if effective >= min(settings.replicas / 2, _ENOUGH_REPLICAS):
        return Finding("cold_replicas", True, f"About {effective:.0f} replicas share the time at {cold}.")
    few = round(effective)
    message = (
        f"{percent(shares[:few].sum())} of the time at {cold} belongs to {counted(few, 'replica')} of "
        f"{settings.replicas}. The populations there rest on too few folding events, and their errors are too small."
    )
    return Finding("cold_replicas", False, message, "Extend the run until the replicas have taken turns there.")


def cis_bonds(analysis: RunAnalysis) -> Finding | None:
    if analysis.measurements is None or not analysis.measurements.has_stereochemistry:
        return None
    if not analysis.measurements.cis_bonds:
        return Finding("cis_bonds", True, "No peptide bond has turned cis.")
    advice = (
        "Such flips are too rare to reach equilibrium, even before a proline. Lower the top temperature, or add a "
        "restraint on the omega dihedrals to the System."
    )
    return Finding(
        "cis_bonds", False, f"Peptide bonds have turned cis: {_listed(analysis.measurements.cis_bonds)}.", advice
    )


def chirality(analysis: RunAnalysis) -> Finding | None:
    if analysis.measurements is None or not analysis.measurements.has_stereochemistry:
        return None
    if not analysis.measurements.inverted_centres:
        return Finding("chirality", True, "No chiral centre has inverted.")
    centres = _listed(analysis.measurements.inverted_centres)
    message = f"Chiral centres have inverted, which makes another molecule: {centres}."
    remedy = "scale the soft terms only (--terms soft)" if analysis.samples.heats_fragments else "a shorter timestep"
    return Finding("chirality", False, message, f"Start again with a lower top temperature, or {remedy}.")


def _halves(analysis: RunAnalysis) -> Iterator[Contrast]:
    samples, measurements = analysis.samples, analysis.measurements
    series = [("energy", "kJ/mol", samples.seat_energies(samples.equilibrated))]
    if measurements:
        picks = analysis.seated(measurements.cycles[measurements.equilibrated])
        series.append(("RMSD", "nm", measurements.of("rmsd", picks)))
        series.append(("radius of gyration", "nm", measurements.of("radius_of_gyration", picks)))
    for name, unit, values in series:
        for temperature in samples.temperatures.tolist() if len(values) >= _LEAST_FRAMES else ():
            parts = np.array_split(values[:, samples.seat_temperatures == temperature].mean(axis=1), 2)
            yield Contrast(name, unit, temperature, *(block_mean(part, _HALF_BLOCKS) for part in parts))


def _two_folds(values: Floats) -> tuple[float, float]:
    """The medians of the two groups into which the values split most cleanly (Otsu's threshold)."""
    ordered = np.sort(values, axis=None)
    below = np.arange(1, len(ordered))
    separation = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (len(ordered) - below))
    margin = int(_RAREST_FOLD * len(ordered))
    split = margin + 1 + int(separation[margin : len(separation) - margin].argmax())
    return float(np.median(ordered[:split])), float(np.median(ordered[split:]))


def _listed(isomers: list[Isomer]) -> str:
    shown = [
        f"{label} in {percent(share)} of all frames and {percent(cold_share)} of the coldest"
        for label, share, cold_share in isomers[:3]
    ]
    return "; ".join(shown) + (f"; and {len(isomers) - 3} more" if len(isomers) > 3 else "")
