"""The production of a run as a store that openmmtools' MultiStateReporter and analyzers open."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from netCDF4 import Dataset
from openmm import MonteCarloBarostat, unit

from openmm_ptopt.analysis.export.safe_writing import drafting
from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.levels import Levels, Sampled
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.parameters import with_defaults
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.states import States

_CHUNK_ENTRIES = 1_000_000


def write_store(analysis: RunAnalysis, path: Path) -> list[Path]:
    """Iteration 0 is the first cycle of production that has a frame, so that the frames are the store's checkpoints."""
    if analysis.samples.heats_fragments and not analysis.settings.parameters:
        raise InputError(
            "A fragment run in implicit solvent has no store for openmmtools, which needs each sample's energy in "
            "every state. Use Result.thermodynamics, or export a trajectory."
        )
    if analysis.samples.table.is_guided:
        raise InputError(
            "A guided run has no store for openmmtools, whose states cannot change. Use Result.thermodynamics, or "
            "export the trajectory at the lowest temperature."
        )
    if len(analysis.samples.production) == 0:
        analysis.samples.require_ensemble()
    if path.suffix != ".nc":
        raise InputError(f"A store for openmmtools is a netCDF file, so {path} must end in .nc.")
    stored = analysis.frames.pick(None, part="production")
    paths = [path, path.with_name(f"{path.stem}_checkpoint.nc")]
    with drafting(*paths) as (draft, _), silenced_libraries():
        _write_with_reporter(analysis, draft, stored)
        # The reporter takes one iteration at a time, which is far too slow for the energies of a long run.
        with Dataset(draft, "a") as store:
            _write_iterations(analysis, store, int(stored.cycles[0, 0]))
    return paths


def _write_with_reporter(analysis: RunAnalysis, path: Path, stored: Picks) -> None:
    from openmmtools.multistate import MultiStateReporter
    from openmmtools.states import SamplerState

    settings, samples = analysis.settings, analysis.samples
    box = analysis.frames.box
    reporter = MultiStateReporter(str(path), open_mode="w", checkpoint_interval=settings.cycles_per_frame)
    try:
        reporter.write_thermodynamic_states(list(_thermodynamic_states(analysis)), [])
        reporter.write_dict("metadata", {"title": settings.name})
        for index in range(len(stored.cycles)):
            frame = analysis.frames.load(stored[index]).xyz
            boxes = [box] * len(frame)
            if settings.pressure is not None:  # as they were stored, since a frame's are rounded
                number = int(stored.cycles[index, 0]) // settings.cycles_per_frame
                boxes = list(next(analysis.run.frames([(number, slice(None))], "box")))
            samplers = [
                SamplerState(positions * unit.nanometer, box_vectors=None if own is None else own * unit.nanometer)
                for positions, own in zip(frame, boxes, strict=True)
            ]
            reporter.write_sampler_states(samplers, index * settings.cycles_per_frame)
        # These make the variables, which are filled below.
        energies, swaps = np.zeros((settings.replicas, settings.grid.size)), np.zeros((settings.grid.size,) * 2)
        reporter.write_replica_thermodynamic_states(np.zeros(settings.replicas), 0)
        reporter.write_energies(energies, energies, energies[:, :0], 0)
        reporter.write_mixing_statistics(swaps, swaps, 0)
        reporter.write_last_iteration(samples.cycles - 1 - int(stored.cycles[0, 0]))
    finally:
        reporter.close()


def _states(analysis: RunAnalysis) -> States:
    """Those of production, which the latest stage has."""
    assert analysis.run.snapshot.stage is not None
    return analysis.run.snapshot.stage.states


def _thermodynamic_states(analysis: RunAnalysis) -> Iterator[Any]:
    """Each has a System with its own parameters as the defaults, so that reading it needs no class of ours."""
    from openmmtools.states import ThermodynamicState

    states, system = _states(analysis), copy.deepcopy(analysis.frames.system)
    for index in reversed(range(system.getNumForces())):
        if states.pressures is None and isinstance(system.getForce(index), MonteCarloBarostat):  # it was switched off
            system.removeForce(index)
    for index, bath in enumerate(states.baths):
        values = [] if states.parameters is None else states.parameters[index]
        own = (
            with_defaults(system, dict(zip(analysis.settings.parameters, values, strict=True)))
            if len(values)
            else system
        )
        yield ThermodynamicState(
            own, bath * unit.kelvin, None if states.pressures is None else states.pressures[index] * unit.bar
        )


def _reduced_potentials(analysis: RunAnalysis, cycles: Integers) -> Floats:
    """(cycle, replica, state)"""
    samples, states = analysis.samples, _states(analysis)
    each = np.arange(len(states.baths))
    replicas = analysis.frames.of_all_replicas(cycles).replicas
    shifts = samples.shifts(cycles, replicas, each) if analysis.settings.parameters else None
    sampled = Sampled(samples.energy[cycles], shifts, None if samples.volume is None else samples.volume[cycles])
    return Levels(each, [], states.baths, states.pressures).reduced(sampled)


def _write_iterations(analysis: RunAnalysis, store: Any, first: int) -> None:
    samples, settings = analysis.samples, analysis.settings
    probability = analysis.run.variable("swap_probability")
    size = max(_CHUNK_ENTRIES // (settings.replicas * settings.grid.size), 1)
    for start in range(first, samples.cycles, size):
        cycles = np.arange(start, min(start + size, samples.cycles))
        rows = slice(start - first, start - first + len(cycles))
        store["states"][rows] = samples.state[cycles]
        store["energies"][rows] = _reduced_potentials(analysis, cycles)
        store["neighborhoods"][rows] = np.ones((len(cycles), settings.replicas, settings.grid.size), dtype=np.int8)
        store["accepted"][rows], store["proposed"][rows] = _swaps(analysis, probability, cycles, first)


def _swaps(analysis: RunAnalysis, probability: Floats, cycles: Integers, first: int) -> tuple[Integers, Integers]:
    """(cycle, state, state): the swaps that were made, and those that were tried, just before each cycle."""
    state, grid = analysis.samples.state, analysis.settings.grid
    before = np.maximum(cycles - 1, first)
    accepted, proposed = np.zeros((2, len(cycles), grid.size, grid.size), dtype=int)
    rows, replicas = np.nonzero(state[before] != state[cycles])
    np.add.at(accepted, (rows, state[before[rows], replicas], state[cycles[rows], replicas]), 1)
    tried = ~np.isnan(probability[before, : len(grid.pairs)]) & (before < cycles)[:, None]
    lower, upper = grid.pairs.T
    proposed[:, lower, upper] = proposed[:, upper, lower] = tried * analysis.settings.replicas_in_state
    return accepted, proposed
