"""`ptopt status`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.units import counted, describe_duration, describe_time


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="For scripts: one JSON object, in K, ps and kJ/mol.")
def status(directory: Path, as_json: bool) -> None:
    """Show how far a run has come, as of its last checkpoint."""
    facts = _facts(directory)
    echo(json.dumps(facts, indent=2) if as_json else "\n".join(_lines(facts)))


def _facts(directory: Path) -> dict[str, Any]:
    from openmm_ptopt.sampler.progress import Progress
    from openmm_ptopt.sampler.stopping import is_finished
    from openmm_ptopt.storage.lock import is_being_written
    from openmm_ptopt.storage.reader import RunReader

    run = RunReader(directory)
    settings, progress = run.settings, Progress.of(run.settings, run.snapshot)
    finished = is_finished(run.snapshot)
    frozen = next((note for note in run.notes if note["kind"] == "ladder_frozen"), None)
    fragments = progress.fragments.tolist()
    residues = list(run.molecule.topology.residues()) if progress.fragments.any() else []
    names = [f"{residue.name} {residue.chain.id}:{residue.id}{residue.insertionCode}".strip() for residue in residues]
    return {
        "name": settings.name,
        "method": settings.method["name"],
        "status": "finished" if finished else "running" if is_being_written(run.directory) else "stopped",
        "phase": progress.phase,
        "atoms": settings.atoms,
        "replicas": settings.replicas,
        "multiplex": settings.multiplex,
        "repeats": settings.repeats,
        "seed": settings.seed,
        "cycles": progress.cycle,
        "time": progress.time,
        "target_time": progress.target_time,
        "target_error": progress.target_error,
        "error": progress.error,
        "converged": run.snapshot.assessment and run.snapshot.assessment.converged,
        "wall_seconds": progress.wall_seconds,
        "temperatures": progress.temperatures.tolist(),
        "pressure": settings.pressure,
        "states": settings.method.get("states"),
        "tuning": {key: frozen[key] for key in ("converged", "advice")} if frozen else None,
        "fragments": [
            {"first": names[start], "last": names[stop - 1], "length": stop - start}
            for start, stop in fragments
            if stop > start
        ],
        "carried_lengths": stage.memory.get("lengths") if (stage := run.snapshot.stage) else None,
        "guides": sum(note["kind"] == "guides" for note in run.notes) if settings.guide_torsions else None,
        "pairs": settings.grid.pairs.tolist(),
        "acceptance": [None if math.isnan(value) else value for value in progress.acceptance.tolist()],
        "round_trips": progress.round_trips,
        "retries": progress.retries,
        "moves": _move_counts(run.snapshot.tally.moves),
        "lowest_energy": progress.lowest_energy,
    }


def _move_counts(counts: Any) -> dict[str, dict[str, list[int]]] | None:
    """For each kind that has been tried, its counts in each state."""
    from openmm_ptopt.engine.moves.move import KINDS, STAGES

    if counts is None:
        return None
    kinds = zip(KINDS, counts.transpose(1, 2, 0), strict=True)
    return {kind: dict(zip(STAGES, own.tolist(), strict=True)) for kind, own in kinds if own.any()}


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    from openmm_ptopt.methods.hamiltonian import varied_names

    repeats, about = f" in {facts['repeats']} repeats" * (facts["repeats"] > 1), "about " * bool(facts["target_error"])
    yield f"{facts['name']}: {facts['method']}, {facts['replicas']} replicas of {facts['atoms']} atoms{repeats}"
    reached = f"{describe_time(facts['time'])} of {about}{describe_time(facts['target_time'])} for each replica"
    yield f"{facts['status'].capitalize()} at {reached} ({facts['cycles']:,} cycles; {facts['phase']})"
    if facts["cycles"] == 0:
        return
    speed = 86.4 * facts["time"] / facts["wall_seconds"]
    yield f"Clock time {describe_duration(facts['wall_seconds'])}, {speed:,.0f} ns/day a replica"
    if facts["target_error"]:
        error = "not known yet" if facts["error"] is None else f"{facts['error']:.2g}"
        yield f"Error {error} (target {facts['target_error']:g}), {'not ' * (not facts['converged'])}converged"
    yield f"Round trips since the start {facts['round_trips']}, blow-ups {facts['retries']}"
    yield f"Lowest energy {facts['lowest_energy']:.1f} kJ/mol"
    if moves := facts["moves"]:
        kinds = (f"{sum(own['accepted']):,} of {sum(own['tried']):,} {kind}" for kind, own in moves.items())
        yield f"Moves accepted: {', '.join(kinds)}"
    if (sets := facts["guides"]) is not None:
        yield f"Guides have been learnt {counted(sets, 'time')}"
    if lengths := facts["carried_lengths"]:
        yield f"Each replica carries its own fragment, of {' or '.join(map(str, lengths))} residues"
    if tuning := facts["tuning"]:
        yield f"Tuning {'converged' if tuning['converged'] else 'did not converge'}. {tuning['advice'] or ''}".strip()
    varied = [name for name in varied_names(facts["states"]) if name != "temperature"] if facts["states"] else []
    last = "Fragment" if facts["fragments"] else "Parameters" if varied else ""
    yield f"\nState    T (K)  {'Acceptance':30}  {last}".rstrip()
    for state, temperature in enumerate(facts["temperatures"]):
        swaps = ", ".join(
            f"{100 * acceptance:3.0f} % with {upper}"
            for (lower, upper), acceptance in zip(facts["pairs"], facts["acceptance"], strict=True)
            if lower == state and acceptance is not None
        )
        fragment = (
            "{first} to {last}, length {length}".format(**facts["fragments"][state]) if facts["fragments"] else ""
        )
        values = ", ".join(f"{name} = {facts['states'][state][name]:.4g}" for name in varied)
        yield f"{state:5d}  {temperature:7.1f}  {swaps:30}  {fragment or values}".rstrip()
