"""The report as one HTML file that needs nothing else, and the two structures that go with it."""

import base64
from pathlib import Path
from typing import Any

import mdtraj
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from openmm_ptopt.analysis.export.safe_writing import write_text
from openmm_ptopt.analysis.export.trajectories import topology_of, write_structure
from openmm_ptopt.analysis.report.figures import Panel, panels, styled
from openmm_ptopt.analysis.report.summary import highlights, summary
from openmm_ptopt.analysis.report.table import CSV_ENCODING
from openmm_ptopt.analysis.report.tables import make_tables
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.analysis.verdict.findings import own_advice

REPORT, TOP_CLUSTER, LOWEST_ENERGY = "report.html", "top_cluster.pdb", "lowest_energy.pdb"


def write_report(analysis: RunAnalysis, path: Path | None, comparison: Comparison | None) -> Path:
    """A page that is sent elsewhere leaves the run directory untouched, which may be someone else's."""
    if path is not None:
        return write_text(path, _render(analysis, comparison))
    structures = _structures(analysis)
    for name, frame in structures.items():
        # They are superposed on the reference, or else on each other.
        top = structures.get(TOP_CLUSTER)
        positions = frame.xyz[0] if top is None else analysis.shapes.aligned(frame.xyz[0], top.xyz[0])
        write_structure(analysis.run.directory / name, topology_of(analysis, frame), positions)
    return write_text(analysis.run.directory / REPORT, _render(analysis, comparison))


def _structures(analysis: RunAnalysis) -> dict[str, mdtraj.Trajectory]:
    if analysis.samples.cycles == 0:
        return {}
    lowest = analysis.lowest_energy_structure()
    if not (analysis.clusters and analysis.shapes.has_shape):
        return {LOWEST_ENERGY: lowest}
    return {TOP_CLUSTER: analysis.clusters[0].structure, LOWEST_ENERGY: lowest}


def _render(analysis: RunAnalysis, comparison: Comparison | None) -> str:
    verdict = judge(analysis, comparison)
    with styled():
        cards = [_card(panel) for panel in panels(analysis, comparison)]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["csv_link"] = lambda table: _link("text/csv", table.csv().encode(CSV_ENCODING, "replace"))
    environment.filters["signs"] = lambda text: text.replace("+/-", "\N{PLUS-MINUS SIGN}")
    environment.filters["own_advice"] = own_advice
    return environment.get_template("page.html").render(
        name=analysis.settings.name,
        summary=summary(analysis),
        verdict=verdict,
        condition=analysis.samples.table.condition,
        repeats=analysis.settings.repeats,
        tone="good" if verdict.converged else "bad" if verdict.warnings else "neutral",
        highlights=list(highlights(analysis)),
        why_no_thermodynamics=analysis.why_no_thermodynamics,
        cards=cards,
        tables=make_tables(analysis, verdict),
    )


def _card(panel: Panel) -> dict[str, Any]:
    """A panel with its picture in place of its figure, so that only one figure is in memory at a time."""
    return panel._asdict() | {"figure": _link("image/svg+xml", panel.svg()), "wide": panel.wide}


def _link(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
