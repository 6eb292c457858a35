"""What the error bars rest on. Each plot returns its caption, or None if it does not apply."""

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from openmm_ptopt.analysis.mixing import rung_positions
from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.report.style import TEMPERATURE, band, legend, time_axis
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.thermodynamics import curve_temperatures
from openmm_ptopt.analysis.verdict.fold_checks import by_rung


def repeats(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if analysis.averages is None or analysis.settings.repeats < 2 or analysis.samples.table.is_biased:
        return None
    axes, fold, temperatures = figure.subplots(), analysis.folds[0], curve_temperatures(analysis.mbar)
    marker = "o" if len(temperatures) == 1 else ""
    curves = analysis.averages.by_repeat(fold.members, temperatures)
    lines = axes.plot(temperatures, curves.T, color=style.GREY, linewidth=0.9, marker=marker)
    lines[0].set_label("each repeat")
    band(axes, temperatures, analysis.averages.estimate(fold.members, temperatures), label="all together")
    axes.set(xlabel=TEMPERATURE, ylabel=f"Population of {fold.name}", ylim=(0, 1))
    legend(axes)
    return (
        "The repeats never swap with each other. The error of their pooled curve is at least what their scatter gives."
    )


def transitions(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not any(fold.arrivals.any() for fold in analysis.folds):
        return None
    axes, rungs = figure.subplots(), rung_positions(analysis.samples)
    for fold, colour in zip(analysis.folds, style.SERIES, strict=False):
        axes.plot(rungs, by_rung(analysis, fold), "o-", color=colour, label=fold.name, clip_on=False)
    axes.set(xlabel=style.rung_label(analysis.samples), ylabel="Transitions", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend(axes)
    return "How often a replica entered or left each populated fold, by its rung in the next stored frame."


def error_history(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    looks = [note for note in analysis.run.notes if note["kind"] == "assessment" and note["error"] is not None]
    if not looks:
        return None
    axes = figure.subplots()
    cycles, errors, converged = (np.array([look[key] for look in looks]) for key in ("cycle", "error", "converged"))
    times = time_axis(axes, analysis.samples) * cycles
    axes.plot(times, errors, "o-", color=style.BLUE, markerfacecolor="white", clip_on=False)
    if converged.any():
        axes.plot(times[converged], errors[converged], "o", color=style.BLUE, label="converged", clip_on=False)
    if target := analysis.run.snapshot.target_error:
        axes.axhline(target, color=style.ORANGE, linestyle="--", linewidth=1.2, label="target")
    axes.set(ylabel="Largest error of a population", ylim=(0, None))
    legend(axes)
    return f"At {analysis.samples.temperatures[0]:.0f} K, each time that the run looked whether it could stop."
