"""The report's numbers as tables, for the page and for CSV files."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from openmm_ptopt.analysis.export.safe_writing import write_text
from openmm_ptopt.analysis.observables import average
from openmm_ptopt.analysis.report import state_tables
from openmm_ptopt.analysis.report.table import CSV_ENCODING, Table
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.thermodynamics import curve_temperatures, thermodynamics
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.findings import Verdict
from openmm_ptopt.analysis.verdict.fold_checks import by_rung
from openmm_ptopt.arrays import Floats
from openmm_ptopt.model import Stereochemistry
from openmm_ptopt.text import expand_home
from openmm_ptopt.units import describe_duration, describe_time

_MEASURES = {
    "folded": "Folded fraction",
    "native_contacts": "Native contacts",
    "rmsd": "RMSD (nm)",
    "radius_of_gyration": "Radius of gyration (nm)",
    "helix": "Helix",
    "strand": "Strand",
    "bound": "Bound",
}
_MOST_FRAMES = 20_000


def make_tables(analysis: RunAnalysis, verdict: Verdict) -> dict[str, Table]:
    return {table.name: table for table in _tables(analysis, verdict)}


def write_tables(analysis: RunAnalysis, directory: str | PathLike[str]) -> list[Path]:
    tables = make_tables(analysis, judge(analysis)).values()
    return [write_text(expand_home(directory) / f"{table.name}.csv", table.csv(), CSV_ENCODING) for table in tables]


def _tables(analysis: RunAnalysis, verdict: Verdict) -> Iterator[Table]:
    samples = analysis.samples
    if samples.table.is_listed or analysis.settings.parameters:
        yield Table("states", "The states", state_tables.states(analysis))
    if analysis.profiles:
        yield Table("potential_of_mean_force", "Potential of mean force", state_tables.profiles(analysis.profiles))
    if not analysis.why_no_thermodynamics:
        title = f"Averages at each temperature{samples.table.condition}"
        yield Table("temperatures", title, _averages(analysis, samples.temperatures))
        yield Table("curves", "Averages on a fine grid", _averages(analysis, curve_temperatures(analysis.mbar)))
    if analysis.clusters:
        yield Table("clusters", f"Clusters at {samples.coldest}", _clusters(analysis))
    if analysis.folds:
        counts = {fold.name.capitalize(): by_rung(analysis, fold).tolist() for fold in analysis.folds}
        names = [samples.table.rung_name(rung) for rung in range(len(samples.ladder))]
        rungs: dict[str, Any] = {"Rung": names} if samples.table.is_listed else {"Temperature (K)": samples.ladder}
        yield Table("transitions", "Transitions", rungs | counts)
    if cis := _cis_shares(analysis):
        yield Table("cis_bonds", f"Cis peptide bonds at {samples.coldest}", cis)
    if analysis.samples.cycles and len(analysis.mixing.pairs):
        yield Table("swaps", "Swaps", state_tables.swaps(analysis) if samples.table.is_listed else _swaps(analysis))
        yield Table("round_trips", "Round trips", {"Round-trip time (ps)": analysis.mixing.round_trip_times})
    fields = {"Check": "check", "Passed": "passed", "Message": "message", "Advice": "advice"}
    yield Table("verdict", "Verdict", {h: [getattr(each, f) for each in verdict.findings] for h, f in fields.items()})
    facts = [*_settings(analysis)]
    yield Table("settings", "The run", {"Setting": [name for name, _ in facts], "Value": [text for _, text in facts]})


def _averages(analysis: RunAnalysis, temperatures: Floats) -> dict[str, Any]:
    curves = thermodynamics(analysis.mbar, temperatures)
    measures = {heading: analysis.measured_average(name, temperatures) for name, heading in _MEASURES.items()}
    if analysis.settings.pressure is not None:
        measures["Volume (nm\N{SUPERSCRIPT THREE})"] = average(analysis, "volume", temperatures)
    return {
        "Temperature (K)": temperatures,
        "Free energy (kT)": curves.free_energy,
        f"{'Energy' if analysis.settings.pressure is None else 'Enthalpy'} (kJ/mol)": curves.energy,
        "Heat capacity (kJ/(mol K))": curves.heat_capacity,
    } | {heading: estimate for heading, estimate in measures.items() if estimate}


def _clusters(analysis: RunAnalysis) -> dict[str, Any]:
    centres, shapes = [cluster.structure for cluster in analysis.clusters], analysis.shapes
    return {
        "Cluster": range(1, len(centres) + 1),
        "Population": analysis.cold_populations or [cluster.population for cluster in analysis.clusters],
        "Frames": [len(cluster.members) for cluster in analysis.clusters],
        "Time of the centre (ps)": [float(centre.time[0]) for centre in centres],
        "Radius of gyration (nm)": [float(shapes.radius_of_gyration(centre)[0]) for centre in centres],
    } | ({"RMSD (nm)": [float(shapes.rmsd(centre)[0]) for centre in centres]} if shapes.has_reference else {})


def _cis_shares(analysis: RunAnalysis) -> dict[str, Any]:
    """Of the bonds that are ever cis there, and of those without an amide hydrogen, as before proline."""
    if analysis.samples.cycles == 0 or not analysis.shapes.residues or analysis.samples.table.is_biased:
        return {}
    stereo, topology = Stereochemistry(analysis.run.molecule.topology), analysis.frames.topology
    picks = analysis.cold_frames.at_most(_MOST_FRAMES)
    shares = analysis.frames.measure(lambda chunk: stereo.cis(chunk.xyz), picks).mean(axis=0)
    tertiary = [not list(topology.atom(n).residue.atoms_by_name("H")) for n in stereo.peptide_bonds[:, 2].tolist()]
    shown = np.flatnonzero((shares > 0) | np.array(tertiary, dtype=bool))
    return {"Bond": [stereo.bond_labels[bond] for bond in shown], "Cis share": shares[shown]} if len(shown) else {}


def _swaps(analysis: RunAnalysis) -> dict[str, Any]:
    mixing, grid = analysis.mixing, analysis.settings.grid
    lower, upper = mixing.pairs.T
    within = np.arange(len(lower)) < grid.rung_pairs
    return {
        "State": lower.tolist(),
        "Neighbour": upper.tolist(),
        "Temperature (K)": mixing.temperatures[lower % grid.rungs],
        "Neighbour's (K)": mixing.temperatures[upper % grid.rungs],
        "Attempts": mixing.attempts.tolist(),
        "Acceptance": mixing.acceptance,
        "f(T)": mixing.up_fraction[lower % grid.rungs],
        "Diffusivity (K\N{SUPERSCRIPT TWO})": np.where(within, np.resize(mixing.diffusivity, len(lower)), np.nan),
    }


def _settings(analysis: RunAnalysis) -> Iterator[tuple[str, str]]:
    settings, method = analysis.settings, dict(analysis.settings.method)
    yield "Name", settings.name
    yield "Directory", str(analysis.run.directory.absolute())
    yield "Molecule", f"{analysis.frames.topology.n_residues} residues, {settings.atoms} atoms"
    yield from (("Preparation", note) for note in settings.preparation)
    yield "Method", method.pop("name")
    if tuner := method.pop("tuner", None):
        yield "Tuner", tuner["name"]
    if "states" in method:
        method["states"] = " by ".join(map(str, settings.grid.shape))
    else:
        method["temperatures"] = [f"{each:.1f}" for each in analysis.samples.ladder]
    for key, value in method.items():
        if value not in (None, [], False):
            unit = " K" if key == "temperatures" else " ps" if key.endswith(("_time", "_interval")) else ""
            text = ", ".join(map(str, value)) if isinstance(value, list) else "yes" if value is True else str(value)
            yield key.replace("_", " ").capitalize(), text + unit
    yield (
        "Replicas",
        f"{settings.replicas}, {settings.replicas_in_state} in each state" + ", asynchronous" * settings.asynchronous,
    )
    yield "Repeats", str(settings.repeats)
    yield "Dynamics", f"steps of {1000 * settings.timestep:g} fs, friction {settings.friction:g}/ps"
    if settings.pressure is not None and "pressure" not in analysis.samples.table.varied:
        yield "Pressure", f"{settings.pressure:g} bar"
    for note in (note for note in analysis.run.notes if note["kind"] == "timestep"):
        yield "Earlier steps", f"{1000 * note['old']:g} fs, until {describe_time(note['cycle'] * settings.cycle_time)}"
    yield "Cycle", f"{settings.steps_per_cycle} steps, {describe_time(settings.cycle_time)}"
    yield "Frame interval", describe_time(settings.cycles_per_frame * settings.cycle_time)
    yield "Clock time", describe_duration(analysis.run.snapshot.wall_seconds)
    yield "Seed", str(settings.seed)
    yield "Versions", ", ".join(f"{name} {version}" for name, version in settings.versions.items())
