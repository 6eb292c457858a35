"""An observable as the user gives it, turned into values for the samples that MBAR weighs."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis.averages import FrameAverages
from openmm_ptopt.analysis.reweighting import Target
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.weights import Weights
from openmm_ptopt.analysis.structure.frames import Measure
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, each_kelvin, kelvin

Observable: TypeAlias = str | Measure | ArrayLike
Values: TypeAlias = Mapping[str, Quantity]


def evaluate(
    analysis: RunAnalysis, observables: Sequence[Observable], temperatures: Floats, target: Target
) -> tuple[Weights, list[Floats]]:
    """The weights, and each observable's values along a first axis of samples."""
    mbar = analysis.mbar
    if all(map(_is_recorded, observables)) and not target.needs_frames:
        weights = target.weigh(mbar.weights, mbar.cycles, temperatures)
        return weights, [_recorded(weights, each) for each in observables]
    averages = _averages(analysis, temperatures, target)
    return averages.weights, [
        _recorded(averages.weights, each) if _is_recorded(each) else averages.seated(_path(analysis, averages, each))
        for each in observables
    ]


def average(
    analysis: RunAnalysis, observable: Observable, temperatures: Quantity, parameters: Values | None = None
) -> Estimate:
    """With the shape of the temperatures, and then that of one frame's value."""
    wanted = analysis.mbar.check_range(as_temperatures(temperatures, analysis.samples.temperatures))
    target = Target(analysis, parameters)
    if _is_recorded(observable):
        weights, (values,) = evaluate(analysis, [observable], wanted, target)
        return weights.jackknife.estimate(weights.averages(values[:, None], wanted.ravel()).reshape(*wanted.shape, -1))
    averages = _averages(analysis, wanted, target)
    return averages.estimate(_path(analysis, averages, observable), wanted)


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


def _averages(analysis: RunAnalysis, temperatures: Floats, target: Target) -> FrameAverages:
    averages = analysis.averages_over(analysis.frames.cycles("equilibrated"))
    averages.weights = target.weigh(averages.weights, averages.cycles, temperatures)
    return averages


def _path(analysis: RunAnalysis, averages: FrameAverages, observable: Observable) -> Any:
    """The observable along every replica, since a transition counts in whatever state it is made."""
    path = np.asarray(_values(analysis, observable, analysis.frames.of_all_replicas(averages.cycles)))
    if path.dtype.kind not in "biuf":
        raise InputError("The values of an observable must be numbers. For text, count one kind, as in codes == 'H'.")
    if not np.isfinite(averages.seated(path)).all():
        raise InputError("The observable is NaN or infinite in some frames. Give it a finite value in all of them.")
    return path


def _is_recorded(observable: Observable) -> bool:
    """Whether it is known in every cycle, and not only in those with a frame."""
    return isinstance(observable, str) and observable in ("potential_energy", "volume")


def _recorded(weights: Weights, name: Observable) -> Floats:
    if name == "potential_energy":
        return weights.potential
    if weights.volumes is None:
        raise InputError("The volume varies only in a run at constant pressure, and this one is not.")
    return weights.volumes


def _values(analysis: RunAnalysis, observable: Observable, picks: Picks) -> ArrayLike:
    if isinstance(observable, str):
        own = {each.name: each.measure for each in analysis.coordinates}
        return analysis.frames.measure(own.get(observable) or analysis.shapes.named(observable, list(own)), picks)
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
