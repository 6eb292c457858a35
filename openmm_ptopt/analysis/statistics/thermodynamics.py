"""Free energy, heat capacity and distributions at any temperature in range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from openmm_ptopt.analysis.statistics.jackknife import Jackknife
from openmm_ptopt.analysis.statistics.mbar import Mbar
from openmm_ptopt.analysis.statistics.series import Estimate, tolerance
from openmm_ptopt.analysis.statistics.transitions import widest_error
from openmm_ptopt.analysis.statistics.weights import Weights
from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN, whole_number

_CURVE_POINTS = 61


@dataclass(frozen=True, eq=False)
class Thermodynamics:
    """Of the potential energy alone: the kinetic energy adds k/2 to the heat capacity for each degree of freedom.

    At constant pressure the energy includes pV, so these are the Gibbs energy, the enthalpy and Cp.
    """

    temperatures: Floats  # K
    free_energy: Estimate  # F/kT, less that of the lowest temperature of the run
    energy: Estimate  # kJ/mol
    heat_capacity: Estimate  # kJ/(mol K)
    melting_temperature: Estimate | None  # K, of the peak of the heat capacity; None if none stands out of the noise


@dataclass(frozen=True, eq=False)
class Distribution:
    """A weighted histogram in one or two variables."""

    temperature: float  # K
    edges: tuple[Floats, ...]  # for each variable
    density: Estimate  # the probability in a unit of the variables

    @property
    def centres(self) -> tuple[Floats, ...]:
        return tuple((edges[1:] + edges[:-1]) / 2 for edges in self.edges)

    @property
    def free_energy(self) -> Estimate:
        """-kT ln(density) in kJ/mol from its minimum, and infinite where nothing was sampled."""
        thermal, (density, error) = BOLTZMANN * self.temperature, self.density
        with np.errstate(divide="ignore", invalid="ignore"):
            return Estimate(thermal * np.log(density.max() / density), thermal * error / density)


def curve_temperatures(mbar: Mbar) -> Floats:
    """Enough temperatures over the range for a smooth curve."""
    return np.unique(np.geomspace(mbar.temperatures[0], mbar.temperatures[-1], _CURVE_POINTS).round(9))


def thermodynamics(mbar: Mbar, temperatures: Floats | None = None) -> Thermodynamics:
    """The estimates have the shape of the temperatures, which may be a single one."""
    curve = curve_temperatures(mbar)
    energy, heat_capacity = _energy_and_heat_capacity(mbar, curve)
    jackknife = mbar.weights.jackknife
    melting = _peak(curve, heat_capacity, jackknife)
    if temperatures is None:
        temperatures = curve
    else:
        energy, heat_capacity = _energy_and_heat_capacity(mbar, mbar.check_range(temperatures.ravel()))
    points = np.concatenate([mbar.temperatures[:1], temperatures.ravel()])
    free = mbar.origin / (BOLTZMANN * points[:, None]) - mbar.weights.log_partition(points)
    with np.errstate(invalid="ignore"):
        free = free[1:] - free[0]

    def estimate(variants: Floats) -> Estimate:
        return jackknife.estimate(variants.reshape(*temperatures.shape, -1))

    return Thermodynamics(temperatures[()], estimate(free), estimate(energy), estimate(heat_capacity), melting)


def distribution(
    weights: Weights, variables: Sequence[Floats], temperature: float, bins: Any, *, whole: bool = False
) -> Distribution:
    """`bins` is a count or edges, for all variables or for each. A count spans the samples that matter, or all."""
    importance = np.ones(len(weights.energies)) if whole else weights.at(temperature)
    edges = [_edges(*each, importance) for each in zip(_for_each(bins, len(variables)), variables, strict=True)]
    shape = tuple(len(each) - 1 for each in edges)
    places = [np.searchsorted(cuts[1:-1], values, side="right") for cuts, values in zip(edges, variables, strict=True)]
    inside = [(values >= cuts[0]) & (values <= cuts[-1]) for cuts, values in zip(edges, variables, strict=True)]
    flat = np.where(np.all(inside, axis=0), np.ravel_multi_index(places, shape), -1)
    probability = weights.histogram(flat, int(np.prod(shape)), temperature).reshape(*shape, -1)
    areas = np.prod(np.meshgrid(*map(np.diff, edges), indexing="ij"), axis=0)
    value, error = weights.jackknife.estimate(probability)

    def sums(each: Floats) -> Floats:
        return np.bincount(flat + 1, each, value.size + 1)[1:].reshape(shape).astype(float)

    error = np.minimum(weights.widened(error, sums, temperature), widest_error(value))
    return Distribution(temperature, tuple(edges), Estimate(value / areas, error / areas))


def _for_each(bins: Any, dimensions: int) -> list[Any]:
    """As NumPy does, take two entries for one of each variable, and more for edges."""
    has_one_each = isinstance(bins, list | tuple | np.ndarray) and len(bins) == dimensions
    return list(bins) if has_one_each else [bins] * dimensions


def _edges(bins: Any, values: Floats, weights: Floats) -> Floats:
    if np.isscalar(bins):
        mattering = values[weights >= 1e-3 * weights.max()].astype(float)
        return np.histogram_bin_edges(mattering, whole_number(bins, "bins"))
    try:
        edges = np.array(bins, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or len(edges) < 2 or not np.all(np.diff(edges) > 0):
        raise InputError("bins must be a count, or increasing edges, or a list with one of these for each variable.")
    return edges


def _energy_and_heat_capacity(mbar: Mbar, temperatures: Floats) -> tuple[Floats, Floats]:
    relative = mbar.weights.energies
    first, second = mbar.weights.averages(np.column_stack([relative, relative**2]), temperatures).swapaxes(0, 1)
    return mbar.origin + first, (second - first**2) / (BOLTZMANN * temperatures[:, None] ** 2)


def _peak(temperatures: Floats, curves: Floats, jackknife: Jackknife) -> Estimate | None:
    """Where the curve is highest, if it falls from there on both sides by more than its noise."""
    top, blocks = int(curves[:, 0].argmax()), jackknife.blocks
    if top in (0, len(temperatures) - 1) or blocks < 3:
        return None
    valleys = [curves[:top, 0].argmin(), top + curves[top:, 0].argmin()]
    rise = jackknife.from_blocks(curves[top] - curves[valleys])
    if not np.all(rise.value > tolerance(1, blocks - 1) * rise.error):
        return None
    # The vertex of a parabola through the top three points moves smoothly from one variant to the next.
    tops, variants = np.clip(curves.argmax(axis=0), 1, len(temperatures) - 2), np.arange(curves.shape[1])
    before, at, after = (curves[tops + step, variants] for step in (-1, 0, 1))
    vertices = tops + (before - after) / (2 * (before - 2 * at + after))
    value, error = jackknife.estimate(np.interp(vertices, np.arange(len(temperatures)), temperatures))
    return Estimate(float(value), float(error))
