"""A run in a line and a few numbers, for the head of the report and for a notebook."""

from collections.abc import Iterator
from html import escape

import numpy as np

from openmm_ptopt.analysis.report.table import with_error
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.findings import percent
from openmm_ptopt.analysis.verdict.precision import largest_error
from openmm_ptopt.storage.lock import is_being_written
from openmm_ptopt.units import counted, describe_time


def summary_html(analysis: RunAnalysis) -> str:
    numbers = "".join(f"<tr><th>{escape(a)}</th><td>{escape(b)}</td></tr>" for a, b in highlights(analysis))
    title = f"<h4>{escape(analysis.settings.name)}</h4><p>{escape(summary(analysis))}</p>"
    return f"<div>{title}{judge(analysis)._repr_html_()}<table>{numbers}</table></div>"


def summary(analysis: RunAnalysis) -> str:
    settings, samples, target = analysis.settings, analysis.samples, analysis.run.snapshot.target_cycles
    method = "Fragment replica exchange" if samples.heats_fragments else "Temperature replica exchange"
    if samples.table.is_guided:
        method = "Guided replica exchange"
    if samples.table.is_listed:
        method = "Umbrella windows" if samples.table.is_biased else "Hamiltonian replica exchange"
    ordered = np.sort(samples.table.temperatures)
    ladder = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (*ordered[:1], *ordered[-1:])))
    time = describe_time(samples.cycles * settings.cycle_time)
    if samples.cycles < target and analysis.run.snapshot.target_error is None:
        doing = "running" if is_being_written(analysis.run.directory) else "stopped"
        time += f" of {describe_time(target * settings.cycle_time)} ({doing})"
    repeats = f" in {settings.repeats} repeats" * (settings.repeats > 1)
    parts = [method, f"{counted(settings.replicas, 'replica')} at {ladder} K{repeats}", f"{time} each"]
    return " \N{MIDDLE DOT} ".join([*parts, counted(settings.atoms, "atom")])


def highlights(analysis: RunAnalysis) -> Iterator[tuple[str, str]]:
    """A number, and what it is."""
    if analysis.samples.cycles == 0:
        return
    samples, cold = analysis.samples, analysis.samples.coldest
    for name in ("folded", "bound"):
        if share := analysis.measured_average(name, samples.temperatures[:1]):
            yield f"{with_error(100 * share.value[0], 100 * share.error[0])} %", f"{name} at {cold}"
    if top := analysis.cold_populations:
        yield f"{with_error(100 * top.value[0], 100 * top.error[0])} %", f"in the top cluster at {cold}"
    elif analysis.clusters:
        yield percent(analysis.clusters[0].population), f"in the top cluster at {cold}"
    if analysis.clusters and analysis.shapes.has_reference:
        yield f"{analysis.shapes.rmsd(analysis.clusters[0].structure)[0]:.2f} nm", "from it to the reference"
    if samples.table.is_listed and analysis.settings.grid.size > 1 and not analysis.why_no_thermodynamics:
        yield percent(analysis.overlaps.min()), "least overlap of two neighbours"
    is_whole = not (analysis.why_no_thermodynamics or samples.table.is_biased)  # windows cover a range only
    if is_whole and (melting := analysis.thermodynamics.melting_temperature):
        yield f"{with_error(*melting)} K", "melting temperature"
    if (target := analysis.run.snapshot.target_error) and (error := largest_error(analysis)):
        yield f"{error:.2g}", f"largest error of a population; the target is {target:g}"
    if samples.is_search:
        yield f"{samples.energy.min():.1f} kJ/mol", "lowest energy"
    if analysis.settings.grid.rungs > 1:
        yield f"{analysis.mixing.round_trips:,}", "round trips"
    if not samples.why_no_ensemble:
        yield describe_time(len(samples.equilibrated) * analysis.settings.cycle_time), "of each replica in the averages"
