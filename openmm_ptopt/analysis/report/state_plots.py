"""Windows and other Hamiltonian states. Each plot returns its caption, or None if it does not apply."""

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from openmm_ptopt.analysis.free_energies import state_free_energies
from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.report.style import band, legend
from openmm_ptopt.analysis.run_analysis import RunAnalysis

_MOST_AXES = 3
_ENERGY = "Free energy (kJ/mol)"


def potential_of_mean_force(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if (profiles := analysis.profiles) is None:
        return None
    shown = profiles.axes[:_MOST_AXES]
    row = figure.subplots(1, len(shown), squeeze=False, sharey=True)[0]
    for axes, axis in zip(row, shown, strict=True):
        profile = profiles.along(axis)
        band(axes, profile.centres[0], profile.free_energy)
        axes.set_xlabel(axis.label)
    row[0].set_ylabel(_ENERGY)
    caption = f"-kT ln of the probability density at {analysis.samples.coldest}, by MBAR, with one standard error."
    has_distance = any(len(each.atoms) == 2 for each in analysis.coordinates)
    return caption + " Along a distance that includes the -2 kT ln r of the growing shell." * has_distance


def surface_of_mean_force(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if (profiles := analysis.profiles) is None or len(profiles.axes) != 2:
        return None
    axes, profile = figure.subplots(), profiles.along(*profiles.axes)
    heights = np.ma.masked_invalid(profile.free_energy.value.T)
    mesh = axes.pcolormesh(*profile.edges, heights, cmap=style.DEPTH, rasterized=True)
    figure.colorbar(mesh, ax=axes, label=_ENERGY)
    axes.set(xlabel=profiles.axes[0].label, ylabel=profiles.axes[1].label)
    return f"At {analysis.samples.coldest}. White has too few frames."


def windows(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if (profiles := analysis.profiles) is None:
        return None
    shown, table = profiles.axes[:_MOST_AXES], analysis.samples.table
    cold = np.unique(table.level_of_state[analysis.samples.cold])
    row = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, axis in zip(row, shown, strict=True):
        edges = np.histogram_bin_edges([], int(np.clip(axis.values.size**0.5, 20, 150)), axis.span)
        for place, level in enumerate(cold):
            heights, _ = np.histogram(axis.values[:, table.levels.of_seat == level], edges, density=True)
            axes.stairs(heights, edges, fill=True, color=style.SERIES[place % len(style.SERIES)], alpha=0.4)
        axes.set_xlabel(axis.label)
    row[0].set_ylabel("Probability density")
    return f"The biased frames of each window at {analysis.samples.temperatures[0]:.0f} K. None should stand apart."


def overlap(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    grid = analysis.settings.grid
    if not _has_states(analysis):
        return None
    axes, middles = figure.subplots(), grid.pairs.mean(axis=1)
    within, across = np.split(100 * analysis.overlaps, [grid.rung_pairs])
    lines = (each.reshape(grid.columns, -1).T for each in (middles[: grid.rung_pairs], within))
    axes.plot(*lines, "o-", color=style.BLUE, clip_on=False)
    if len(across):
        axes.plot(grid.pairs[grid.rung_pairs :, 0], across, "s", color=style.GREY, label="along other axes")
    axes.set(xlabel="State", ylabel="Overlap with the next (%)", ylim=(0, 100))
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    legend(axes)
    return "The area that the distributions of two neighbours share, by MBAR. A dip calls for a state in between."


def state_free_energy(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not _has_states(analysis):
        return None
    axes, (value, error) = figure.subplots(), state_free_energies(analysis)
    for states in np.arange(len(value)).reshape(analysis.settings.grid.columns, -1):
        axes.errorbar(states, value[states], error[states], fmt="o-", color=style.BLUE, capsize=2)
    axes.set(xlabel="State", ylabel="Free energy (kT)")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    return f"Of each state{', with its bias' * analysis.samples.table.is_biased}, less that of the first, by MBAR."


def _has_states(analysis: RunAnalysis) -> bool:
    return analysis.samples.table.is_listed and analysis.settings.grid.size > 1 and not analysis.why_no_thermodynamics
