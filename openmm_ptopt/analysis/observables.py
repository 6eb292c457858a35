"""An observable as the user gives it, turned into values for the samples that MBAR weighs."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.averages import FrameAverages
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.mbar import Weights
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.structure.frames import Measure, Picks
from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, each_kelvin, kelvin

Observable: TypeAlias = str | Measure | ArrayLike


def evaluate(analysis: RunAnalysis, observables: Sequence[Observable]) -> tuple[Weights, list[Floats]]:
    """The weights, and each observable's values along a first axis of samples."""
    mbar = analysis.mbar
    if all(_is_energy(each) for each in observables):  # known in every cycle, not only in those with a frame
        return mbar.weights, [mbar.energies.ravel()] * len(observables)
    averages, paths = _paths(analysis, observables)
    return averages.weights, [averages.seated(each) for each in paths]


def average(analysis: RunAnalysis, observable: Observable, temperatures: Quantity) -> Estimate:
    """With the shape of the temperatures, and then that of one frame's value."""
    wanted = analysis.mbar.check_range(as_temperatures(temperatures, analysis.samples.temperatures))
    if _is_energy(observable):
        weights, (energies,) = evaluate(analysis, [observable])
        return weights.jackknife.estimate(
            weights.averages(energies[:, None], wanted.ravel()).reshape(*wanted.shape, -1)
        )
    averages, (paths,) = _paths(analysis, [observable])
    return averages.estimate(paths, wanted)


def folded_fraction(analysis: RunAnalysis, temperatures: Quantity, cutoff: float | None = None) -> Estimate:
    shapes = analysis.shapes
    return average(analysis, lambda frames: shapes.rmsd(frames) < (cutoff or shapes.fold_cutoff), temperatures)


def as_temperatures(given: Quantity, default: Floats) -> Floats:
    """One temperature has no dimension, and a list has one."""
    if given is None:
        return default
    if np.ndim(given._value if hasattr(given, "_value") else given) == 0:
        return np.array(kelvin.positive(given, "temperature"))
    if len(given) == 0:
        raise InputError("The list of temperatures is empty. Give at least one.")
    return np.array(each_kelvin(given, "temperatures"))


def _paths(analysis: RunAnalysis, observables: Sequence[Observable]) -> tuple[FrameAverages, list[Any]]:
    """Each observable along every replica, since a transition counts in whatever state it is made."""
    cycles = analysis.frames.cycles("equilibrated")
    averages = analysis.averages_over(cycles)
    paths = [np.asarray(_values(analysis, each, analysis.frames.of_all_replicas(cycles))) for each in observables]
    if any(each.dtype.kind not in "biuf" for each in paths):
        raise InputError("The values of an observable must be numbers. For text, count one kind, as in codes == 'H'.")
    if not all(np.isfinite(averages.seated(each)).all() for each in paths):
        raise InputError("The observable is NaN or infinite in some frames. Give it a finite value in all of them.")
    return averages, paths


def _is_energy(observable: Observable) -> bool:
    return isinstance(observable, str) and observable == "potential_energy"


def _values(analysis: RunAnalysis, observable: Observable, picks: Picks) -> ArrayLike:
    if _is_energy(observable):
        return analysis.samples.energy[picks.cycles, picks.replicas]
    if isinstance(observable, str):
        return analysis.frames.measure(analysis.shapes.named(observable), picks)
    if callable(observable):
        return analysis.frames.measure(observable, picks)
    try:
        table = np.asarray(observable)
        table = table if table.dtype == bool else table.astype(float)
    except (TypeError, ValueError):
        raise InputError("An observable is a name, a function of a trajectory, or an array of numbers.") from None
    expected = len(analysis.frames.cycles()), analysis.settings.replicas
    if table.shape[:2] != expected:
        raise InputError(
            f"An array of values needs the shape (frames, replicas) = {expected}, as Result.rmsd() gives it without "
            f"arguments, but it has the shape {table.shape}."
        )
    return table[picks.cycles // analysis.settings.cycles_per_frame, picks.replicas]
