"""The report as one HTML file that needs nothing else, and the two structures that go with it."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from openmm_ptopt.analysis.comparison import Comparison
from openmm_ptopt.analysis.export import topology_of, write_structure
from openmm_ptopt.analysis.findings import percent
from openmm_ptopt.analysis.output import write_text
from openmm_ptopt.analysis.report.figures import Panel, panels, styled
from openmm_ptopt.analysis.report.tables import CSV_ENCODING, make_tables, with_error
from openmm_ptopt.analysis.study import Study
from openmm_ptopt.analysis.verdict import judge
from openmm_ptopt.arrays import Floats
from openmm_ptopt.storage.lock import is_being_written
from openmm_ptopt.units import counted, describe_time

REPORT, TOP_CLUSTER, LOWEST_ENERGY = "report.html", "top_cluster.pdb", "lowest_energy.pdb"


def write_report(study: Study, path: Path | None, comparison: Comparison | None) -> Path:
    """A page that is sent elsewhere leaves the run directory untouched, which may be someone else's."""
    if path is not None:
        return write_text(path, _render(study, comparison))
    for name, positions in _structures(study).items():
        write_structure(study.run.directory / name, topology_of(study), positions)
    return write_text(study.run.directory / REPORT, _render(study, comparison))


def _structures(study: Study) -> dict[str, Floats]:
    """Superposed on the reference, or else on each other."""
    if study.record.cycles == 0:
        return {}
    lowest = study.lowest_energy_structure().xyz[0]
    if not study.clusters:
        return {LOWEST_ENERGY: lowest}
    top = study.clusters[0].structure.xyz[0]
    return {TOP_CLUSTER: study.shapes.aligned(top, top), LOWEST_ENERGY: study.shapes.aligned(lowest, top)}


def _render(study: Study, comparison: Comparison | None) -> str:
    verdict = judge(study, comparison)
    with styled():
        cards = [_card(panel) for panel in panels(study, comparison)]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["csv_link"] = lambda table: _link("text/csv", table.csv().encode(CSV_ENCODING, "replace"))
    environment.filters["signs"] = lambda text: text.replace("+/-", "\N{PLUS-MINUS SIGN}")
    return environment.get_template("page.html").render(
        name=study.settings.name,
        summary=_summary(study),
        verdict=verdict,
        tone="good" if verdict.converged else "bad" if verdict.warnings else "neutral",
        highlights=list(_highlights(study)) if study.record.cycles else [],
        why_no_thermodynamics=study.why_no_thermodynamics,
        cards=cards,
        tables=make_tables(study, verdict),
    )


def _card(panel: Panel) -> dict[str, Any]:
    """A panel with its picture in place of its figure, so that only one figure is in memory at a time."""
    return panel._asdict() | {"figure": _link("image/svg+xml", panel.svg()), "wide": panel.wide}


def _link(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _summary(study: Study) -> str:
    settings, record, target = study.settings, study.record, study.run.snapshot.target_cycles
    method = "Fragment replica exchange" if record.heats_fragments else "Temperature replica exchange"
    ladder = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (*record.ladder[:1], *record.ladder[-1:])))
    time = describe_time(record.cycles * settings.cycle_time)
    if record.cycles < target:
        doing = "running" if is_being_written(study.run.directory) else "stopped"
        time += f" of {describe_time(target * settings.cycle_time)} ({doing})"
    parts = [method, f"{counted(settings.replicas, 'replica')} at {ladder} K", f"{time} each"]
    return " \N{MIDDLE DOT} ".join([*parts, counted(settings.atoms, "atom")])


def _highlights(study: Study) -> Iterator[tuple[str, str]]:
    """A number, and what it is."""
    record, cold = study.record, f"{study.record.temperatures[0]:.0f} K"
    if folded := study.surveyed_average("folded", record.temperatures[:1]):
        yield f"{with_error(100 * folded.value[0], 100 * folded.error[0])} %", f"folded at {cold}"
    if study.clusters:
        yield percent(study.clusters[0].population), f"in the top cluster at {cold}"
    if study.clusters and study.shapes.has_reference:
        yield f"{study.shapes.rmsd(study.clusters[0].structure)[0]:.2f} nm", "from it to the reference"
    if not study.why_no_thermodynamics and (melting := study.thermodynamics.melting_temperature):
        yield f"{with_error(*melting)} K", "melting temperature"
    if record.is_search:
        yield f"{record.energy.min():.1f} kJ/mol", "lowest energy"
    if study.settings.grid.rungs > 1:
        yield f"{study.mixing.round_trips:,}", "round trips"
    if not record.why_no_ensemble:
        yield describe_time(len(record.equilibrated) * study.settings.cycle_time), "of each replica in the averages"
