"""What the molecule does. Each plot draws into a figure and returns its caption, or None if it does not apply."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from openmm_ptopt.analysis.averages import FrameAverages
from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.report.style import TEMPERATURE, band, legend
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.thermodynamics import curve_temperatures, distribution
from openmm_ptopt.units import BOLTZMANN

_SHARES = {
    "folded": "folded",
    "native_contacts": "native contacts",
    "helix": "helix",
    "strand": "strand",
    "bound": "bound",
}
_LEAST_STRUCTURES = 30
_DEPTH = 8  # kT: how far above its minimum a free energy is shown


def rmsd_label(analysis: RunAnalysis) -> str:
    cluster = "top biased cluster" if analysis.samples.table.is_biased else "top cluster"
    return f"RMSD from the {'reference' if analysis.shapes.has_reference else cluster} (nm)"


def melting(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not (_has_range(analysis) and _SHARES.keys() & analysis.measures.keys()):
        return None
    axes, temperatures = figure.subplots(), curve_temperatures(analysis.mbar)
    for (name, label), colour in zip(_SHARES.items(), style.SERIES, strict=True):
        if estimate := analysis.measured_average(name, temperatures):
            band(axes, temperatures, estimate, colour, label)
    axes.set(xlabel=TEMPERATURE, ylabel="Fraction", ylim=(0, 1))
    legend(axes)
    folded = (
        f" Folded means within {analysis.shapes.fold_cutoff:g} nm of the reference." * analysis.shapes.has_reference
    )
    return f"Averages by MBAR, with one standard error.{folded}"


def heat_capacity(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not _has_range(analysis):
        return None
    axes, curves = figure.subplots(), analysis.thermodynamics
    band(axes, curves.temperatures, curves.heat_capacity)
    if peak := curves.melting_temperature:
        label = f"melting at {peak.value:.0f} \N{PLUS-MINUS SIGN} {max(peak.error, 1):.0f} K"
        axes.axvline(peak.value, color=style.ORANGE, linestyle="--", linewidth=1.2, label=label)
    axes.plot(
        analysis.samples.temperatures, np.zeros(len(analysis.samples.temperatures)), "|", color=style.INK, clip_on=False
    )
    axes.set(xlabel=TEMPERATURE, ylabel="Heat capacity (kJ/(mol K))", ylim=(0, 1.1 * axes.get_ylim()[1]))
    legend(axes)
    verdict = "Its peak is the melting temperature." if peak else "No peak stands out of the noise in this range."
    return f"From the fluctuations of the potential energy. {verdict} Ticks mark the ladder."


def size(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not ("rmsd" in analysis.measures and _has_range(analysis)):
        return None
    axes, temperatures = figure.subplots(), curve_temperatures(analysis.mbar)
    for name, label, colour in (
        ("radius_of_gyration", "radius of gyration", style.BLUE),
        ("rmsd", "RMSD", style.ORANGE),
    ):
        if estimate := analysis.measured_average(name, temperatures):
            band(axes, temperatures, estimate, colour, label)
    axes.set(xlabel=TEMPERATURE, ylabel="Length (nm)")
    legend(axes)
    return f"The mean radius of gyration, and the mean {rmsd_label(analysis).removesuffix(' (nm)')}."


def landscape(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if (averages := _enough_structures(analysis)) is None:
        return None
    weights, cold = averages.weights, float(analysis.samples.temperatures[0])
    bins = int(np.clip(np.sqrt(len(weights.energies)) / 2, 10, 40))
    surface = distribution(weights, [averages.seated(each) for each in analysis.sizes.values()], cold, bins)
    axes, ceiling = figure.subplots(), _DEPTH * BOLTZMANN * cold
    heights = np.ma.masked_greater(surface.free_energy.value.T, ceiling)
    mesh = axes.pcolormesh(*surface.edges, heights, cmap=style.DEPTH, vmin=0, vmax=ceiling, rasterized=True)
    figure.colorbar(mesh, ax=axes, label=f"Free energy at {cold:.0f} K (kJ/mol)")
    axes.set(xlabel=rmsd_label(analysis), ylabel="Radius of gyration (nm)")
    return "All unscaled states contribute, by MBAR. White was not visited, or lies more than 8 kT up."


def profiles(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if (averages := _enough_structures(analysis)) is None:
        return None
    weights, ladder, axes = averages.weights, analysis.samples.temperatures, figure.subplots()
    rmsd = averages.seated(analysis.measures["rmsd"])
    edges = np.histogram_bin_edges(rmsd, int(np.clip(np.sqrt(len(weights.energies)) / 2, 8, 36)))
    depths = _DEPTH * BOLTZMANN * ladder
    for rung in sorted({0, len(ladder) // 2, len(ladder) - 1}):
        profile = distribution(weights, [rmsd], ladder[rung], [edges])
        value, error = profile.free_energy
        shown = Estimate(np.where(value < depths[rung], value, np.nan), error)
        band(axes, profile.centres[0], shown, style.heat_colours(len(ladder))[rung], f"{ladder[rung]:.0f} K")
    limits = np.clip(axes.get_ylim(), -depths[-1] / 8, depths[-1])  # the error of a rare bin would flatten the curves
    axes.set(xlabel=rmsd_label(analysis), ylabel="Free energy (kJ/mol)", ylim=limits)
    legend(axes)
    return "Each profile is measured from its own minimum."


def secondary_structure(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if analysis.samples.cycles == 0 or not analysis.shapes.has_secondary_structure:
        return None
    codes = analysis.frames.measure(analysis.shapes.secondary_structure, analysis.cold_frames.at_most(1000))
    axes, places = figure.subplots(), np.arange(codes.shape[1])
    helix, strand = (codes == "H").mean(axis=0), (codes == "E").mean(axis=0)
    axes.bar(places, helix, color=style.GREEN, label="helix")
    axes.bar(places, strand, bottom=helix, color=style.PURPLE, label="strand")
    if not (helix.any() or strand.any()):
        axes.text(0.5, 0.5, "No helix and no strand", ha="center", color=style.GREY, transform=axes.transAxes)
    axes.set(xlabel="Residue", ylabel="Fraction of frames", ylim=(0, 1))
    number_residues(analysis, axes, "x")
    legend(axes)
    return f"By DSSP, in the frames at {analysis.samples.coldest}."


def distance_map(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not (analysis.clusters and analysis.shapes.has_reference and analysis.shapes.has_trace):
        return None
    top, lowest = (
        np.abs(analysis.shapes.distance_differences(structure.xyz[0]))
        for structure in (analysis.clusters[0].structure, analysis.lowest_energy_structure())
    )
    axes, shades = figure.subplots(), ListedColormap([style.INK, style.GREY, "#f1f3f5"])
    both = np.where(np.tri(len(top), dtype=bool), lowest, top).clip(max=0.29)
    image = axes.imshow(both, cmap=shades, norm=BoundaryNorm([0, 0.15, 0.225, 0.3], 3), origin="lower")
    axes.axline((0, 0), slope=1, color="white", linewidth=1.5)
    figure.colorbar(image, ax=axes, ticks=[0, 0.15, 0.225], label="Difference from the reference (nm)")
    axes.set(xlabel="Residue", ylabel="Residue")
    number_residues(analysis, axes, "xy")
    return "Dark where a C-beta distance matches the reference's: lowest energy above the diagonal, top cluster below."


def number_residues(analysis: RunAnalysis, axes: Axes, directions: str) -> None:
    """Mark an axis of residue indices with the numbers of the user's file."""
    numbers = [f"{each.id}{each.insertionCode}".strip() for each in analysis.run.molecule.topology.residues()]
    for axis in (getattr(axes, f"{direction}axis") for direction in directions):
        axis.set_major_locator(MaxNLocator(10, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda at, _: numbers[round(at)] if 0 <= at < len(numbers) else ""))


def _enough_structures(analysis: RunAnalysis) -> FrameAverages | None:
    averages = analysis.averages
    return averages if averages and analysis.sizes and len(averages.weights.energies) >= _LEAST_STRUCTURES else None


def _has_range(analysis: RunAnalysis) -> bool:
    return not analysis.why_no_thermodynamics and len(analysis.samples.temperatures) > 1
