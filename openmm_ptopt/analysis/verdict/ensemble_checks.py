"""Checks of the conformations that were sampled. Each gives a finding, or None where it does not apply."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from openmm_ptopt.analysis.run_analysis import LEAST_FRAMES, RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate, block_mean, discrepancy, tolerance
from openmm_ptopt.analysis.structure.measurements import Isomer
from openmm_ptopt.analysis.verdict.findings import Finding, percent
from openmm_ptopt.analysis.verdict.sampling_checks import ROUND_TRIPS
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.units import counted

PULL = "work to the next state"
_HALF_BLOCKS = 10
_ENOUGH_REPLICAS = 10


class Contrast(NamedTuple):
    """Two estimates of what should be one number."""

    name: str
    unit: str
    place: str
    first: Estimate
    second: Estimate

    @property
    def errors_apart(self) -> float:
        return float(discrepancy(self.first, self.second))

    def describe(self) -> str:
        digits = 1 if self.unit == "kJ/mol" else 3
        first, second = (f"{value:.{digits}f} +/- {error:.{digits}f}" for value, error in (self.first, self.second))
        return f"the mean {self.name} at {self.place} is {first} against {second} {self.unit}"


def halves(analysis: RunAnalysis) -> Finding | None:
    if analysis.samples.why_no_ensemble:
        return None
    contrasts = list(_halves(analysis))
    if not contrasts:
        return Finding("halves", None, "The run is too short to compare its halves.", longer=2)
    worst = max(contrasts, key=lambda contrast: contrast.errors_apart)
    if worst.errors_apart <= tolerance(len(contrasts), 2 * _HALF_BLOCKS - 2):
        return Finding("halves", True, f"The two halves of the run agree in {counted(len(contrasts), 'average')}.")
    message = f"The first and the second half of the run disagree: {worst.describe()}."
    return Finding("halves", False, message, "The ensemble is still drifting.", longer=2)


def cold_replicas(analysis: RunAnalysis) -> Finding | None:
    """Deep folds that are stuck hold the bottom, while the rest make round trips."""
    samples, settings = analysis.samples, analysis.settings
    if samples.why_no_ensemble or settings.grid.rungs < 2 or analysis.mixing.round_trips < ROUND_TRIPS:
        return None
    visits = np.count_nonzero(samples.state[samples.equilibrated] % settings.grid.rungs == 0, axis=0)
    shares, cold = np.sort(visits)[::-1] / visits.sum(), samples.table.rung_name(0)
    effective = 1 / np.sum(shares**2)
    if effective >= min(settings.replicas / 2, _ENOUGH_REPLICAS):
        return Finding("cold_replicas", True, f"About {effective:.0f} replicas share the time at {cold}.")
    few = round(effective)
    message = (
        f"{percent(shares[:few].sum())} of the time at {cold} belongs to {counted(few, 'replica')} of "
        f"{settings.replicas}. The populations there rest on too few folding events, and their errors are too small."
    )
    return Finding("cold_replicas", False, message, longer=2)


def cis_bonds(analysis: RunAnalysis) -> Finding | None:
    if analysis.measurements is None or not analysis.measurements.has_stereochemistry:
        return None
    turned = {*_turned_by_windows(analysis), *analysis.settings.turning_bonds}
    if not (bonds := [each for each in analysis.measurements.cis_bonds if each.label not in turned]):
        means = "moves" if analysis.settings.turning_bonds else "windows"
        return Finding("cis_bonds", True, f"No peptide bond has flipped{f' but by its {means}' * bool(turned)}.")
    advice = (
        "Such flips are too rare to reach equilibrium, even before a proline. Lower the top temperature, add a "
        "restraint on the omega dihedrals to the System, or let moves turn the bonds (--isomers)."
    )
    return Finding("cis_bonds", False, f"Peptide bonds have flipped between cis and trans: {_listed(bonds)}.", advice)


def chirality(analysis: RunAnalysis) -> Finding | None:
    if analysis.measurements is None or not analysis.measurements.has_stereochemistry:
        return None
    if not analysis.measurements.inverted_centres:
        return Finding("chirality", True, "No chiral centre has inverted.")
    centres = _listed(analysis.measurements.inverted_centres)
    message = f"Chiral centres have inverted, which makes another molecule: {centres}."
    remedy = "scale the soft terms only (--terms soft)" if analysis.samples.heats_fragments else "a shorter timestep"
    return Finding("chirality", False, message, f"Start again with a lower top temperature, or {remedy}.", math.inf)


def _halves(analysis: RunAnalysis) -> Iterator[Contrast]:
    samples = analysis.samples
    series = [("energy", "kJ/mol", samples.seat_energies(samples.equilibrated))]
    series += [(name, "nm", analysis.seat_values(paths)) for name, paths in analysis.sizes.items()]
    series += [] if samples.pulls is None else [(PULL, "kT", samples.pulls)]
    levels = samples.table.levels
    lasting = levels.names[:1] if samples.table.is_guided else levels.names  # the others change with their guides
    for name, unit, values in series:
        for level, place in enumerate(lasting) if len(values) >= LEAST_FRAMES else ():
            parts = np.array_split(values[:, levels.of_seat == level].mean(axis=1), 2)
            yield Contrast(name, unit, place, *(block_mean(part, _HALF_BLOCKS) for part in parts))


def _turned_by_windows(analysis: RunAnalysis) -> set[str]:
    """The peptide bonds about which a coordinate turns."""
    if not (axes := [set(each.atoms[1:3]) for each in analysis.coordinates if each.is_torsion]):
        return set()
    stereo = Stereochemistry(analysis.run.molecule.topology)
    bonds = zip(stereo.bond_labels, stereo.peptide_bonds[:, 1:3].tolist(), strict=True)
    return {label for label, ends in bonds if set(ends) in axes}


def _listed(isomers: list[Isomer]) -> str:
    shown = [
        f"{label} in {percent(share)} of all frames and {percent(cold_share)} of the coldest"
        for label, share, cold_share in isomers[:3]
    ]
    return "; ".join(shown) + (f"; and {len(isomers) - 3} more" if len(isomers) > 3 else "")
