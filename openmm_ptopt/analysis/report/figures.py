"""Which figures there are, and in what order."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure, FigureBase
from matplotlib.style import context

from openmm_ptopt.analysis.export.safe_writing import drafting
from openmm_ptopt.analysis.report import (
    convergence_plots,
    mixing_plots,
    molecule_plots,
    portraits,
    precision_plots,
    ramachandran,
    state_plots,
    style,
)
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.text import expand_home

_CARD, _WIDE = (5.0, 3.2), (10.4, 3.0)  # inches

Plot = Callable[[RunAnalysis, FigureBase], str | None]

_SECTIONS: dict[str, dict[Plot, str]] = {
    "structures": {portraits.structures: "Leading structures"},
    "states": {
        state_plots.potential_of_mean_force: "Potential of mean force",
        state_plots.surface_of_mean_force: "Potential of mean force in both coordinates",
        state_plots.windows: "The windows",
        state_plots.overlap: "Overlap of neighbours",
        state_plots.state_free_energy: "Free energy of each state",
    },
    "molecule": {
        molecule_plots.melting: "Structure against temperature",
        molecule_plots.heat_capacity: "Heat capacity",
        molecule_plots.landscape: "Free-energy surface",
        molecule_plots.profiles: "Free-energy profiles",
        molecule_plots.size: "Size",
        molecule_plots.secondary_structure: "Secondary structure",
        molecule_plots.distance_map: "Distance difference map",
        ramachandran.ramachandran: "Ramachandran maps",
    },
    "convergence": {
        precision_plots.repeats: "The repeats",
        precision_plots.transitions: "Transitions",
        precision_plots.error_history: "The error on its way to the target",
        convergence_plots.rmsd_history: "The coldest structures",
        convergence_plots.energy_history: "The coldest energies",
        convergence_plots.replica_folds: "The fold of each replica",
        convergence_plots.energy_distributions: "Energy distributions",
        convergence_plots.boltzmann: "Boltzmann test",
    },
    "mixing": {
        mixing_plots.acceptance: "Acceptance",
        mixing_plots.paths: "The path of each replica",
        mixing_plots.round_trips: "Round trips",
        mixing_plots.flow: "Flow",
        mixing_plots.diffusivity: "Diffusivity",
        mixing_plots.ladder_history: "The ladder",
        mixing_plots.fragment_lengths: "Fragment lengths",
        mixing_plots.fragments: "Heated residues",
    },
}
_NEED_UNBIASED_FRAMES = ("structures", "molecule")
# The overview takes the first three of these that apply.
_OVERVIEW: tuple[Plot, ...] = (
    state_plots.potential_of_mean_force,
    state_plots.windows,
    state_plots.overlap,
    convergence_plots.rmsd_history,
    molecule_plots.landscape,
    molecule_plots.melting,
    molecule_plots.heat_capacity,
    convergence_plots.energy_history,
    mixing_plots.acceptance,
)


class Panel(NamedTuple):
    section: str
    name: str
    title: str
    caption: str
    figure: Figure

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > _CARD[0]

    def svg(self) -> bytes:
        buffer = io.BytesIO()
        self.figure.savefig(
            buffer, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
        return buffer.getvalue()


def styled() -> AbstractContextManager[None]:
    """The report's own look, whatever the user's matplotlibrc says."""
    return context(style.SETTINGS, after_reset=True)


def panels(analysis: RunAnalysis, comparison: Comparison | None = None) -> Iterator[Panel]:
    """Those that apply to the run. Call it, and render them, within `styled`."""
    if comparison:
        figure = Figure(_WIDE)
        yield Panel("convergence", "two_runs", "Two runs", convergence_plots.two_runs(comparison, figure), figure)
    for section, plots in _SECTIONS.items():
        if section in _NEED_UNBIASED_FRAMES and analysis.samples.table.is_biased:
            continue
        for plot, title in plots.items():
            figure = Figure(_WIDE if section == "structures" else _CARD)
            if caption := plot(analysis, figure):
                yield Panel(section, plot.__name__, title, caption, figure)


def make_figures(analysis: RunAnalysis) -> dict[str, Figure]:
    with styled():
        figures = {panel.name: panel.figure for panel in panels(analysis)}
        if plots := [plot for plot in _OVERVIEW if plot.__name__ in figures][:3]:
            figures["overview"] = _overview(analysis, plots)
        for figure in figures.values():
            figure.draw_without_rendering()  # ticks are made when first drawn, and take the style of that moment
    return figures


def write_figures(analysis: RunAnalysis, directory: str | PathLike[str]) -> list[Path]:
    paths = []
    for name, figure in make_figures(analysis).items():
        paths.append(expand_home(directory) / f"{name}.png")
        with styled(), drafting(paths[-1]) as (draft,):
            figure.savefig(draft, dpi=150)
    return paths


def _overview(analysis: RunAnalysis, plots: list[Plot]) -> Figure:
    portrayed = analysis.clusters and analysis.shapes.has_shape
    figure = Figure((11.4, 6.0 if portrayed else 3.0))
    rows = figure.subfigures(2 if portrayed else 1, 1, squeeze=False)[:, 0]
    portraits.structures(analysis, rows[0])
    for plot, cell in zip(plots, rows[-1].subfigures(1, len(plots), squeeze=False)[0], strict=True):
        plot(analysis, cell)
    return figure
