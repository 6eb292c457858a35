"""How the replicas move. Each plot returns its caption, or None if it does not apply."""

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from openmm_ptopt.analysis.mixing import rung_positions
from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.report.molecule_plots import number_residues
from openmm_ptopt.analysis.report.style import legend, shade_left_out, thinned, time_axis
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.sampling_checks import LEAST_ACCEPTANCE


def acceptance(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    mixing, grid = analysis.mixing, analysis.settings.grid
    if not mixing.attempts.any():
        return None
    axes, ladder = figure.subplots(), rung_positions(analysis.samples)
    within, across = np.split(100 * mixing.acceptance, [grid.rung_pairs])
    for column, rates in enumerate(within.reshape(grid.columns, -1)):
        label = f"ladder {column + 1}" if 1 < grid.columns <= 3 else None
        colour = style.SERIES[column % len(style.SERIES)]
        axes.plot((ladder[1:] + ladder[:-1]) / 2, rates, "o-", color=colour, label=label, clip_on=False)
    if len(across):
        axes.plot(np.resize(ladder, len(across)), across, "s", color=style.GREY, label="across ladders", clip_on=False)
    if not analysis.samples.is_search:
        axes.axhspan(0, 100 * LEAST_ACCEPTANCE, color=style.RED, alpha=0.12, linewidth=0)
    axes.set(xlabel=style.rung_label(analysis.samples), ylabel="Acceptance (%)", ylim=(0, 100))
    legend(axes)
    span = (
        "over the whole search."
        if analysis.samples.is_search
        else "on the latest ladder. A circle in the red is a barrier."
    )
    return f"The mean probability of a swap across each gap, {span}"


def paths(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    samples, rungs = analysis.samples, analysis.settings.grid.rungs
    if samples.cycles == 0 or rungs < 2:
        return None
    axes, shown = figure.subplots(), samples.state[thinned(samples.cycles, 600)].T % rungs
    time_axis(axes, samples)
    extent = (*axes.get_xlim(), -0.5, len(shown) - 0.5)
    colours = style.HEAT.resampled(rungs)
    image = axes.imshow(shown, colours, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    image.set_clim(-0.5, rungs - 0.5)
    marked = np.arange(rungs)[thinned(rungs, 8)]
    bar = figure.colorbar(image, ax=axes, label=style.rung_label(analysis.samples))
    bar.set_ticks(marked.tolist(), labels=[f"{each:.0f}" for each in rung_positions(samples)[marked]])
    axes.set_ylabel("Replica")
    axes.yaxis.set_major_locator(MaxNLocator(10, integer=True))
    name = "" if samples.table.is_listed else ", named by its latest temperature"
    return f"The rung of each replica{name}. Every row should pass through all colours."


def round_trips(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    times = analysis.mixing.round_trip_times
    if len(times) < 5:
        return None
    axes, (unit, size) = figure.subplots(), ("ns", 1000) if times.mean() >= 1000 else ("ps", 1)
    # Trips last a whole number of swap rounds, so bins of another width would show stripes.
    step = 2 * analysis.settings.cycle_time * len(analysis.settings.grid.shape)
    width = step * np.ceil(times.max() / step / np.clip(np.sqrt(len(times)), 6, 40))
    counts, edges = np.histogram(times, np.arange(0, times.max() + 1.5 * width, width) + step / 4)
    axes.stairs(counts, edges / size, fill=True, color=style.BLUE, alpha=0.8)
    axes.axvline(times.mean() / size, color=style.ORANGE, label=f"mean {times.mean() / size:.3g} {unit}")
    axes.set(xlabel=f"Round-trip time ({unit})", ylabel="Round trips", xlim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend(axes)
    table = analysis.samples.table
    return f"From {table.rung_name(0)} to {table.rung_name(analysis.settings.grid.rungs - 1)} and back."


def flow(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    mixing = analysis.mixing
    if len(mixing.temperatures) < 3 or mixing.round_trips == 0:
        return None
    axes, ladder = figure.subplots(), rung_positions(analysis.samples)
    axes.plot(ladder, np.linspace(1, 0, len(ladder)), "--", color=style.GREY, linewidth=1, label="equal steps")
    axes.plot(ladder, mixing.up_fraction, "o-", color=style.BLUE, label="measured")
    axes.set(xlabel=style.rung_label(analysis.samples), ylabel="Fraction heading up, f(T)")
    legend(axes)
    return "The share of replicas that were last at the bottom, not the top. The best ladder has equal steps."


def diffusivity(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    mixing = analysis.mixing
    if len(mixing.temperatures) < 3 or mixing.round_trips < 5 or np.isnan(mixing.diffusivity).all():
        return None
    axes, ladder = figure.subplots(), rung_positions(analysis.samples)
    relative = mixing.diffusivity / np.nanmax(mixing.diffusivity)
    axes.plot((ladder[1:] + ladder[:-1]) / 2, relative, "o-", color=style.BLUE)
    axes.set(xlabel=style.rung_label(analysis.samples), ylabel="Diffusivity / its maximum", ylim=(0, 1.05))
    return "How fast replicas diffuse along the ladder. A dip is a bottleneck, often the folding transition."


def ladder_history(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if analysis.samples.ladder_start == 0:
        return None
    axes, history = figure.subplots(), analysis.mixing.ladder_history
    width = time_axis(axes, analysis.samples)
    changes = np.flatnonzero(np.diff(history, axis=0, prepend=0).any(axis=1))
    cycles = np.append(changes[thinned(len(changes), 500)], len(history) - 1)
    for rung, colour in enumerate(style.heat_colours(history.shape[1])):
        axes.step(width * cycles, history[cycles, rung], where="post", color=colour, linewidth=1.2)
    shade_left_out(axes, analysis.samples, width)
    axes.set_ylabel(style.rung_label(analysis.samples))
    legend(axes)
    return "How the tuner moved each rung."


def fragment_lengths(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    lengths = analysis.mixing.fragment_lengths
    if not (analysis.settings.method.get("adaptive") and lengths.any()):
        return None
    axes, cycles = figure.subplots(), np.arange(len(lengths))[thinned(len(lengths), 2000)]
    width = time_axis(axes, analysis.samples)
    for column, label in enumerate(("short", "long")):
        axes.step(width * cycles, lengths[cycles, column], where="post", color=style.SERIES[column], label=label)
    axes.set(ylabel="Fragment length (residues)", ylim=(0, lengths.max() + 1))
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    legend(axes)
    return "The lengths move towards that of the group which finds lower energies."


def fragments(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    samples, grid = analysis.samples, analysis.settings.grid
    if not (samples.heats_fragments and samples.cycles):
        return None
    axes, residues = figure.subplots(), np.arange(analysis.frames.topology.n_residues)
    bounds = analysis.run.variable("fragment")[thinned(samples.cycles, 5000), :: grid.rungs, :, None]
    if (stage := analysis.run.snapshot.stage) and stage.labels:  # those that the top rung has had in the last stage
        cycles = slice(min(stage.memory["start"], samples.cycles - 1), None)
        labels = analysis.run.variable("label")[cycles][samples.state[cycles] == grid.rungs - 1]
        bounds = stage.variants.fragments[:: grid.rungs].take(labels[thinned(len(labels), 5000)], 0, mode="clip")
        bounds = bounds[:, None, :, None]
    heated = ((bounds[:, :, 0] <= residues) & (residues < bounds[:, :, 1])).mean(axis=0)
    for column, share in enumerate(heated):
        label = f"ladder {column + 1}" if 1 < grid.columns <= 4 else None
        colour = style.SERIES[column % len(style.SERIES)]
        axes.stairs(
            100 * share, np.arange(len(residues) + 1) - 0.5, baseline=None, color=colour, linewidth=1.6, label=label
        )
    axes.set(xlabel="Residue", ylabel="Time in the fragment (%)", ylim=(0, 103), xlim=(-0.5, len(residues) - 0.5))
    number_residues(analysis, axes, "x")
    legend(axes)
    return "A residue that is seldom heated is sampled little better than by plain dynamics."
