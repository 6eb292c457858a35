"""The look of the figures, and the strokes that several of them share."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.arrays import Floats

INK, GREY, PALE = "#1f2937", "#8a93a0", "#e5e8ec"
BLUE, ORANGE, GREEN, PURPLE, RED = "#2563a8", "#e08214", "#1b8a6b", "#7b52ab", "#c0392b"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED)
HEAT = LinearSegmentedColormap.from_list("heat", ["#1f4e9c", "#3f9fc4", "#8fbf8f", "#eab02f", "#c0392b"])
DEPTH = colormaps["YlGnBu_r"]

SETTINGS: Any = {
    "font.size": 9.5,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
    "svg.hashsalt": "ptopt",  # the same run gives the same page
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
}

_LEGEND_WIDTH = 45  # characters that fit above the narrowest plot

TEMPERATURE = "Temperature (K)"


def rung_label(samples: RunSamples) -> str:
    if samples.table.is_listed:
        return "State" if samples.settings.grid.columns == 1 else "Place along the last axis"
    return "Effective temperature (K)" if samples.heats_fragments else TEMPERATURE


def heat_colours(count: int) -> Any:
    return HEAT(np.linspace(0, 1, count))


def band(axes: Axes, x: Floats, estimate: Estimate, colour: Any = BLUE, label: str | None = None) -> None:
    """A curve with one standard error to either side."""
    value = np.where(np.isfinite(estimate.value), estimate.value, np.nan)
    if len(x) == 1:
        axes.errorbar(x, value, estimate.error, fmt="o", color=colour, label=label, capsize=3)
        return
    axes.fill_between(x, value - estimate.error, value + estimate.error, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, value, color=colour, label=label)


def legend(axes: Axes) -> None:
    """Above the plot, where it can hide no data."""
    if labels := axes.get_legend_handles_labels()[1]:
        columns = len(labels) if sum(len(label) + 6 for label in labels) <= _LEGEND_WIDTH else 2
        options = {"borderaxespad": 0.1, "borderpad": 0.1, "handlelength": 1.3, "columnspacing": 1.3}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **options)


def time_axis(axes: Axes, samples: RunSamples) -> float:
    """Label the x axis with the run's time. Returns how much of its unit a cycle takes."""
    total = samples.cycles * samples.settings.cycle_time
    unit, size = ("ns", 1000) if total >= 1000 else ("ps", 1)
    axes.set(xlabel=f"Time ({unit})", xlim=(0, total / size))
    return samples.settings.cycle_time / size


def shade_left_out(axes: Axes, samples: RunSamples, cycle_width: float) -> None:
    """Mark the tuning and the transient, which averages leave out."""
    if len(samples.equilibrated) == 0:
        return
    tuned, settled = cycle_width * samples.production[0], cycle_width * samples.equilibrated[0]
    if tuned > 0:
        axes.axvspan(0, tuned, color="#f8ead2", linewidth=0, zorder=0, label="tuning")
    if settled > tuned:
        axes.axvspan(tuned, settled, color=PALE, linewidth=0, zorder=0, label="equilibration")
    if samples.equilibrated[-1] < samples.production[-1]:  # a stage of guides that has only just begun
        axes.axvspan(cycle_width * samples.equilibrated[-1], cycle_width * samples.cycles, color=PALE, lw=0, zorder=0)


def thinned(count: int, most: int) -> slice:
    return slice(None, None, max(-(-count // most), 1))
