"""The production of a tempering run as a store that openmmtools' MultiStateReporter and analyzers open."""

from pathlib import Path
from typing import Any

import numpy as np
from netCDF4 import Dataset
from openmm import XmlSerializer, unit

from openmm_ptopt.analysis.frames import Picks
from openmm_ptopt.analysis.output import drafting
from openmm_ptopt.analysis.quiet import quietly
from openmm_ptopt.analysis.study import Study
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import BOLTZMANN

_CHUNK_ENTRIES = 1_000_000


def write_store(study: Study, path: Path) -> list[Path]:
    """Iteration 0 is the first cycle of production that has a frame, so that the frames are the store's checkpoints."""
    if study.record.heats_fragments:
        raise InputError(
            "A fragment run has no store for openmmtools, which needs each sample's energy in every state. "
            "Use Result.thermodynamics, or export a trajectory."
        )
    if len(study.record.production) == 0:
        study.record.require_ensemble()
    if path.suffix != ".nc":
        raise InputError(f"A store for openmmtools is a netCDF file, so {path} must end in .nc.")
    stored = study.pick(None, part="production")
    paths = [path, path.with_name(f"{path.stem}_checkpoint.nc")]
    with drafting(*paths) as (draft, _), quietly():
        _write_with_reporter(study, draft, stored)
        # The reporter takes one iteration at a time, which is far too slow for the energies of a long run.
        with Dataset(draft, "a") as store:
            _write_iterations(study, store, int(stored.cycles[0, 0]))
    return paths


def _write_with_reporter(study: Study, path: Path, stored: Picks) -> None:
    from openmmtools.multistate import MultiStateReporter
    from openmmtools.states import SamplerState, ThermodynamicState

    settings, record = study.settings, study.record
    system = XmlSerializer.deserialize(study.run.system_xml)
    box = None if study.frames.box is None else study.frames.box * unit.nanometer
    reporter = MultiStateReporter(str(path), open_mode="w", checkpoint_interval=settings.cycles_per_frame)
    try:
        reporter.write_thermodynamic_states([ThermodynamicState(system, t * unit.kelvin) for t in record.ladder], [])
        reporter.write_dict("metadata", {"title": settings.name})
        for index in range(len(stored.cycles)):
            frame = study.frames.load(stored[index]).xyz
            samplers = [SamplerState(positions * unit.nanometer, box_vectors=box) for positions in frame]
            reporter.write_sampler_states(samplers, index * settings.cycles_per_frame)
        # These make the variables, which are filled below.
        energies, swaps = np.zeros((settings.replicas, settings.grid.size)), np.zeros((settings.grid.size,) * 2)
        reporter.write_replica_thermodynamic_states(np.zeros(settings.replicas), 0)
        reporter.write_energies(energies, energies, energies[:, :0], 0)
        reporter.write_mixing_statistics(swaps, swaps, 0)
        reporter.write_last_iteration(record.cycles - 1 - int(stored.cycles[0, 0]))
    finally:
        reporter.close()


def _write_iterations(study: Study, store: Any, first: int) -> None:
    record, settings = study.record, study.settings
    probability = study.run.variable("swap_probability")
    size = max(_CHUNK_ENTRIES // (settings.replicas * settings.grid.size), 1)
    for start in range(first, record.cycles, size):
        cycles = np.arange(start, min(start + size, record.cycles))
        rows = slice(start - first, start - first + len(cycles))
        store["states"][rows] = record.state[cycles]
        store["energies"][rows] = record.energy[cycles, :, None] / (BOLTZMANN * record.ladder)
        store["neighborhoods"][rows] = np.ones((len(cycles), settings.replicas, settings.grid.size), dtype=np.int8)
        store["accepted"][rows], store["proposed"][rows] = _swaps(study, probability, cycles, first)


def _swaps(study: Study, probability: Floats, cycles: Integers, first: int) -> tuple[Integers, Integers]:
    """(cycle, state, state): the swaps that were made, and those that were tried, just before each cycle."""
    state, grid = study.record.state, study.settings.grid
    before = np.maximum(cycles - 1, first)
    accepted, proposed = np.zeros((2, len(cycles), grid.size, grid.size), dtype=int)
    rows, replicas = np.nonzero(state[before] != state[cycles])
    np.add.at(accepted, (rows, state[before[rows], replicas], state[cycles[rows], replicas]), 1)
    tried = ~np.isnan(probability[before, : len(grid.pairs)]) & (before < cycles)[:, None]
    lower, upper = grid.pairs.T
    proposed[:, lower, upper] = proposed[:, upper, lower] = tried * study.settings.multiplex
    return accepted, proposed
