"""The report as one HTML file that needs nothing else, and the two structures that go with it."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from openmm_ptopt.analysis.export.safe_writing import write_text
from openmm_ptopt.analysis.export.trajectories import topology_of, write_structure
from openmm_ptopt.analysis.report.figures import Panel, panels, styled
from openmm_ptopt.analysis.report.tables import CSV_ENCODING, make_tables, with_error
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.analysis.verdict.findings import percent
from openmm_ptopt.arrays import Floats
from openmm_ptopt.storage.lock import is_being_written
from openmm_ptopt.units import counted, describe_time

REPORT, TOP_CLUSTER, LOWEST_ENERGY = "report.html", "top_cluster.pdb", "lowest_energy.pdb"


def write_report(analysis: RunAnalysis, path: Path | None, comparison: Comparison | None) -> Path:
    """A page that is sent elsewhere leaves the run directory untouched, which may be someone else's."""
    if path is not None:
        return write_text(path, _render(analysis, comparison))
    for name, positions in _structures(analysis).items():
        write_structure(analysis.run.directory / name, topology_of(analysis), positions)
    return write_text(analysis.run.directory / REPORT, _render(analysis, comparison))


def _structures(analysis: RunAnalysis) -> dict[str, Floats]:
    """Superposed on the reference, or else on each other."""
    if analysis.samples.cycles == 0:
        return {}
    lowest = analysis.lowest_energy_structure().xyz[0]
    if not analysis.clusters:
        return {LOWEST_ENERGY: lowest}
    top = analysis.clusters[0].structure.xyz[0]
    return {TOP_CLUSTER: analysis.shapes.aligned(top, top), LOWEST_ENERGY: analysis.shapes.aligned(lowest, top)}


def _render(analysis: RunAnalysis, comparison: Comparison | None) -> str:
    verdict = judge(analysis, comparison)
    with styled():
        cards = [_card(panel) for panel in panels(analysis, comparison)]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["csv_link"] = lambda table: _link("text/csv", table.csv().encode(CSV_ENCODING, "replace"))
    environment.filters["signs"] = lambda text: text.replace("+/-", "\N{PLUS-MINUS SIGN}")
    return environment.get_template("page.html").render(
        name=analysis.settings.name,
        summary=_summary(analysis),
        verdict=verdict,
        tone="good" if verdict.converged else "bad" if verdict.warnings else "neutral",
        highlights=list(_highlights(analysis)) if analysis.samples.cycles else [],
        why_no_thermodynamics=analysis.why_no_thermodynamics,
        cards=cards,
        tables=make_tables(analysis, verdict),
    )


def _card(panel: Panel) -> dict[str, Any]:
    """A panel with its picture in place of its figure, so that only one figure is in memory at a time."""
    return panel._asdict() | {"figure": _link("image/svg+xml", panel.svg()), "wide": panel.wide}


def _link(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _summary(analysis: RunAnalysis) -> str:
    settings, samples, target = analysis.settings, analysis.samples, analysis.run.snapshot.target_cycles
    method = "Fragment replica exchange" if samples.heats_fragments else "Temperature replica exchange"
    ladder = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (*samples.ladder[:1], *samples.ladder[-1:])))
    time = describe_time(samples.cycles * settings.cycle_time)
    if samples.cycles < target:
        doing = "running" if is_being_written(analysis.run.directory) else "stopped"
        time += f" of {describe_time(target * settings.cycle_time)} ({doing})"
    parts = [method, f"{counted(settings.replicas, 'replica')} at {ladder} K", f"{time} each"]
    return " \N{MIDDLE DOT} ".join([*parts, counted(settings.atoms, "atom")])


def _highlights(analysis: RunAnalysis) -> Iterator[tuple[str, str]]:
    """A number, and what it is."""
    samples, cold = analysis.samples, f"{analysis.samples.temperatures[0]:.0f} K"
    if folded := analysis.measured_average("folded", samples.temperatures[:1]):
        yield f"{with_error(100 * folded.value[0], 100 * folded.error[0])} %", f"folded at {cold}"
    if analysis.clusters:
        yield percent(analysis.clusters[0].population), f"in the top cluster at {cold}"
    if analysis.clusters and analysis.shapes.has_reference:
        yield f"{analysis.shapes.rmsd(analysis.clusters[0].structure)[0]:.2f} nm", "from it to the reference"
    if not analysis.why_no_thermodynamics and (melting := analysis.thermodynamics.melting_temperature):
        yield f"{with_error(*melting)} K", "melting temperature"
    if samples.is_search:
        yield f"{samples.energy.min():.1f} kJ/mol", "lowest energy"
    if analysis.settings.grid.rungs > 1:
        yield f"{analysis.mixing.round_trips:,}", "round trips"
    if not samples.why_no_ensemble:
        yield describe_time(len(samples.equilibrated) * analysis.settings.cycle_time), "of each replica in the averages"
