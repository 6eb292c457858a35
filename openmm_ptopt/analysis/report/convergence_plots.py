"""Whether the run has converged. Each plot returns its caption, or None if it does not apply."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.report.molecule_plots import rmsd_label
from openmm_ptopt.analysis.report.style import TEMPERATURE, band, legend, shade_left_out, thinned, time_axis
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.thermodynamics import distribution
from openmm_ptopt.analysis.verdict.comparison import Comparison


def rmsd_history(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if analysis.measurements is None or not analysis.sizes:
        return None
    axes, samples = figure.subplots(), analysis.samples
    cycles, width = analysis.measurements.cycles, time_axis(axes, samples)
    rows, replicas = np.nonzero(samples.cold[samples.state[cycles]])
    times, rmsd = width * (cycles[rows] + 1), analysis.measurements.measures["rmsd"][rows, replicas]
    size = 2.5 if len(rows) > 200 else 4
    axes.plot(times, rmsd, "o", color=style.BLUE, markersize=size, markeredgewidth=0, alpha=0.7, rasterized=True)
    if analysis.shapes.has_reference:
        cutoff = analysis.shapes.fold_cutoff
        axes.axhline(cutoff, color=style.GREY, linestyle="--", linewidth=1, label=f"folded below {cutoff:.2g} nm")
    shade_left_out(axes, samples, width)
    axes.set(ylabel=rmsd_label(analysis), ylim=(0, max(axes.get_ylim()[1], 0.1)))
    legend(axes)
    return f"Each dot is a frame at {samples.cold_frames}. Shaded times are left out of the averages."


def energy_history(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    samples = analysis.samples
    if samples.cycles == 0:
        return None
    axes, size = figure.subplots(), -(-samples.cycles // 300)
    width, starts = time_axis(axes, samples), np.arange(0, samples.cycles, size)
    counts = np.diff(starts, append=samples.cycles)
    cold = samples.cold[samples.state]
    means = np.add.reduceat(np.mean(samples.energy, axis=1, where=cold), starts) / counts
    times, marker = width * (starts + (counts + 1) / 2), "o" if len(starts) < 20 else ""
    axes.plot(times, means, color=style.BLUE, linewidth=1, marker=marker, label=f"at {samples.cold_frames}")
    lowest = np.minimum.accumulate(samples.energy.min(axis=1))[starts + counts - 1]
    axes.plot(times, lowest, color=style.ORANGE, linewidth=1.2, marker=marker, label="lowest so far")
    shade_left_out(axes, samples, width)
    axes.set_ylabel("Potential energy (kJ/mol)")
    legend(axes)
    return "A run in equilibrium shows no drift." + (f" Each point is the mean of {size:,} cycles." if size > 1 else "")


def replica_folds(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if analysis.measurements is None or not analysis.sizes or analysis.settings.replicas < 2:
        return None
    axes, rmsd = figure.subplots(), analysis.measurements.measures["rmsd"]
    time_axis(axes, analysis.samples)
    extent = (*axes.get_xlim(), -0.5, rmsd.shape[1] - 0.5)
    shown = rmsd[thinned(len(rmsd), 600)].T
    image = axes.imshow(shown, extent=extent, origin="lower", aspect="auto", interpolation="nearest", cmap=style.DEPTH)
    figure.colorbar(image, ax=axes, label=rmsd_label(analysis))
    axes.set_ylabel("Replica")
    axes.yaxis.set_major_locator(MaxNLocator(10, integer=True))
    return "Every row should change colour many times. Rows of one colour are replicas that keep their fold."


def energy_distributions(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    table = analysis.samples.table
    if analysis.why_no_thermodynamics or table.is_listed or table.is_guided or len(analysis.mbar.cycles) < 20:
        return None
    axes, mbar = figure.subplots(), analysis.mbar
    scale = Normalize(*mbar.temperatures[[0, -1]])
    for level, temperature in enumerate(mbar.temperatures):
        colour, sampled = style.HEAT(float(scale(temperature))), mbar.sampled.energies[:, mbar.levels.of_seat == level]
        heights, edges = np.histogram(sampled, int(np.clip(sampled.size**0.5 / 2, 6, 30)), density=True)
        axes.stairs(heights, edges, fill=True, color=colour, alpha=0.25)
        estimate = distribution(mbar.weights, [mbar.weights.potential], temperature, [edges])
        axes.plot(estimate.centres[0], estimate.density.value, color=colour, linewidth=1.2)
    if len(mbar.temperatures) > 1:
        figure.colorbar(ScalarMappable(scale, style.HEAT), ax=axes, label=TEMPERATURE)
    axes.set(xlabel="Potential energy (kJ/mol)", ylabel="Probability density (mol/kJ)")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    return "Histograms of each temperature's own samples, with MBAR's estimate from all of them as lines."


def boltzmann(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not analysis.slopes:
        return None
    axes = figure.subplots()
    table = analysis.samples.table
    places, unit = (table.state_of_level, "state") if table.is_listed else (table.levels.temperatures, "K")
    middles = [(places[slope.first] + places[slope.second]) / 2 for slope in analysis.slopes]
    ratios, errors = np.transpose([slope.ratio for slope in analysis.slopes])
    axes.axhline(1, color=style.GREY, linewidth=1)
    axes.errorbar(middles, ratios, errors, fmt="o", color=style.BLUE, capsize=3)
    reach = max(0.2, 1.2 * np.max(np.abs(ratios - 1) + errors))
    axes.set(xlabel=f"Middle of the gap ({unit})", ylabel="Measured slope / exact slope", ylim=(1 - reach, 1 + reach))
    return "The slope of the log ratio of neighbouring energy distributions, which Boltzmann's law fixes."


def two_runs(comparison: Comparison, figure: FigureBase) -> str:
    row = figure.subplots(1, len(comparison.curves), squeeze=False)[0]
    for axes, ((name, unit), pair) in zip(row, comparison.curves.items(), strict=True):
        for estimate, label, colour in zip(pair, ("this run", "the other"), style.SERIES, strict=False):
            band(axes, comparison.temperatures, estimate, colour, label)
        axes.set(xlabel=TEMPERATURE, ylabel=f"Mean {name} ({unit})")
    legend(row[0])
    return "Runs from different starts agree once both have forgotten where they began."
