"""An observable as the user gives it, turned into values for the samples that MBAR weighs."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.mbar import Weights
from openmm_ptopt.analysis.statistics.series import Estimate, jackknife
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
    picks = analysis.seated(analysis.frames.cycles("equilibrated"))
    weights = analysis.weigh(picks)
    given = [np.asarray(_values(analysis, each, picks)) for each in observables]
    if any(each.dtype.kind not in "biuf" for each in given):
        raise InputError("The values of an observable must be numbers. For text, count one kind, as in codes == 'H'.")
    values = [each.astype(float) for each in given]
    if not all(np.isfinite(each).all() for each in values):
        raise InputError("The observable is NaN or infinite in some frames. Give it a finite value in all of them.")
    return weights, [each.reshape(len(picks), *each.shape[2:]) for each in values]


def average(analysis: RunAnalysis, observable: Observable, temperatures: Quantity) -> Estimate:
    """With the shape of the temperatures, and then that of one frame's value."""
    wanted = analysis.mbar.check_range(as_temperatures(temperatures, analysis.samples.temperatures))
    weights, (values,) = evaluate(analysis, [observable])
    variants = weights.averages(values.reshape(len(values), -1), wanted.ravel())
    return jackknife(variants.reshape(*wanted.shape, *values.shape[1:], -1))


def as_temperatures(given: Quantity, default: Floats) -> Floats:
    """One temperature has no dimension, and a list has one."""
    if given is None:
        return default
    if np.ndim(given._value if hasattr(given, "_value") else given) == 0:
        return np.array(kelvin.positive(given, "temperature"))
    if len(given) == 0:
        raise InputError("The list of temperatures is empty. Give at least one.")
    return np.array(each_kelvin(given, "temperatures"))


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
        table = np.asarray(observable, dtype=float)
    except (TypeError, ValueError):
        raise InputError("An observable is a name, a function of a trajectory, or an array of numbers.") from None
    expected = len(analysis.frames.cycles()), analysis.settings.replicas
    if table.shape[:2] != expected:
        raise InputError(
            f"An array of values needs the shape (frames, replicas) = {expected}, as Result.rmsd() gives it without "
            f"arguments, but it has the shape {table.shape}."
        )
    return table[picks.cycles // analysis.settings.cycles_per_frame, picks.replicas]
