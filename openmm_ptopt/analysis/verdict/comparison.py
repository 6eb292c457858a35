"""Two runs of one molecule from different starts, the most telling test of convergence (Rhee and Pande)."""

from collections.abc import Iterator

import numpy as np

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate, joint_freedom, tolerance
from openmm_ptopt.analysis.statistics.weights import Weights
from openmm_ptopt.analysis.structure.frames import Measure
from openmm_ptopt.analysis.verdict.ensemble_checks import Contrast
from openmm_ptopt.analysis.verdict.findings import Finding
from openmm_ptopt.analysis.verdict.sampling_checks import length
from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import counted


class Comparison:
    """The averages of both runs over the temperatures that they share."""

    def __init__(self, analysis: RunAnalysis, other: RunAnalysis) -> None:
        self._analysis, self.other = analysis, other
        if analysis.run.directory.samefile(other.run.directory):
            raise InputError("A run always agrees with itself. Compare it with one from another start.")
        if sorted(_atoms(analysis)) != sorted(_atoms(other)):
            raise InputError(
                f"{other.run.directory} holds another molecule than {analysis.run.directory}, or one with other caps "
                "or protonation. Compare runs that differ in their start alone."
            )
        for each in (analysis, other):
            if each.why_no_thermodynamics:
                raise InputError(f"Cannot compare with {each.run.directory}. {each.why_no_thermodynamics}")
        ours, theirs = analysis.samples.temperatures, other.samples.temperatures
        lowest, highest = max(ours[0], theirs[0]), min(ours[-1], theirs[-1])
        if lowest > highest:
            raise InputError("The two runs share no temperature. Compare runs whose ladders overlap.")
        self.temperatures = np.unique(np.geomspace(lowest, highest, 9).round(9))
        self._blocks = analysis.mbar.blocks, other.mbar.blocks
        # For each name and unit, the estimates of this run and of the other.
        self.curves = {("energy", "kJ/mol"): [self._energy(each) for each in (analysis, other)]}
        if analysis.averages and other.averages:
            for name, measure in _measures(analysis):
                self.curves[name, "nm"] = [self._average(each, measure, analysis) for each in (analysis, other)]

    def finding(self) -> Finding:
        contrasts = [
            Contrast(
                name, unit, f"{temperature:.0f} K", *(Estimate(value[index], error[index]) for value, error in pair)
            )
            for (name, unit), pair in self.curves.items()
            for index, temperature in enumerate(self.temperatures.tolist())
        ]
        contrasts = [contrast for contrast in contrasts if np.isfinite(contrast.errors_apart)]
        other = f"the run in {self.other.run.directory}"
        if min(self._blocks) < 3 or not contrasts:
            return Finding("other_run", None, f"This run or {other} is too short for a comparison.", "Extend both.")

        def excess(contrast: Contrast) -> float:
            freedom = joint_freedom((contrast.first.error, contrast.second.error), self._blocks)
            return contrast.errors_apart / tolerance(len(contrasts), freedom)

        worst = max(contrasts, key=excess)
        if excess(worst) > 1:
            advice = "If their models are the same, at least one still remembers its start. Extend both."
            return Finding("other_run", False, f"This run disagrees with {other}: {worst.describe()}.", advice)
        if not all((finding := length(each)) and finding.passed for each in (self._analysis, self.other)):
            message = f"This run or {other} is too short to show that they agree. At worst, {worst.describe()}."
            return Finding("other_run", None, message, "Extend both.")
        return Finding("other_run", True, f"This run agrees with {other} in {counted(len(contrasts), 'average')}.")

    def _energy(self, analysis: RunAnalysis) -> Estimate:
        return self._estimate(analysis.mbar.weights, analysis.mbar.weights.potential)

    def _average(self, analysis: RunAnalysis, measure: Measure, model: RunAnalysis) -> Estimate:
        """A run's average of a measure that was made for the order in which `model` lists its atoms."""
        assert analysis.averages is not None
        places = {atom: index for index, atom in enumerate(_atoms(analysis))}
        order = slice(None) if _atoms(analysis) == _atoms(model) else [places[atom] for atom in _atoms(model)]
        picks = analysis.frames.of_all_replicas(analysis.measured_cycles)
        paths = analysis.frames.measure(lambda c: measure(model.frames.as_trajectory(c.xyz[:, order], c.time)), picks)
        return self._estimate(analysis.averages.weights, analysis.averages.seated(paths))

    def _estimate(self, weights: Weights, values: Floats) -> Estimate:
        return weights.jackknife.from_blocks(weights.averages(values.reshape(-1, 1), self.temperatures)[:, 0])


def _measures(analysis: RunAnalysis) -> Iterator[tuple[str, Measure]]:
    """Both runs are measured with this one's reference, or else its top cluster."""
    shapes = analysis.shapes
    if shapes.has_shape and analysis.clustering:
        target: Floats = analysis.clustering.clusters[0].structure.xyz[0, shapes.sites]
        yield "radius of gyration", shapes.radius_of_gyration
        yield (
            "RMSD",
            shapes.rmsd if shapes.has_reference else lambda c: shapes.rmsd_between(c.xyz, shapes.sites, target),
        )


def _atoms(analysis: RunAnalysis) -> list[tuple[int, str, str]]:
    return [(atom.residue.index, atom.residue.name, atom.name) for atom in analysis.frames.topology.atoms]
