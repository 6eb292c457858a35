"""The free energy of each state of a run."""

import numpy as np

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.levels import Levels, Sampled
from openmm_ptopt.analysis.statistics.mbar import Mbar, kept_cycles
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.thermodynamics import thermodynamics
from openmm_ptopt.errors import InputError


def state_free_energies(analysis: RunAnalysis) -> Estimate:
    samples = analysis.samples
    samples.require_ensemble()
    if samples.table.is_guided:  # guides come and go, so these are the free energies without them
        return thermodynamics(analysis.mbar, samples.ladder).free_energy
    if not samples.heats_fragments:
        return Estimate(*(each[samples.table.level_of_state] for each in analysis.mbar.free_energies()))
    if "lengths" in analysis.settings.method:
        raise InputError("Fragments that are drawn make new states at each move. Free energies need a fixed fragment.")
    # A replica is priced for its own fragment only. But all ladders have the same lowest rung, which joins them.
    ladders = [_of_ladder(analysis, column) for column in range(analysis.settings.grid.columns)]
    return Estimate(*(np.concatenate(each) for each in zip(*ladders, strict=True)))


def _of_ladder(analysis: RunAnalysis, column: int) -> Estimate:
    samples, settings, ladder = analysis.samples, analysis.settings, analysis.samples.ladder
    states, pressures = column * len(ladder) + np.arange(len(ladder)), samples.table.pressures
    levels = Levels(
        np.repeat(np.arange(len(ladder)), settings.replicas_in_state),
        [samples.table.name(state) for state in states.tolist()],
        np.full(len(ladder), ladder[0]),
        None if pressures is None else pressures[states],
    )
    cycles, seats = kept_cycles(samples.equilibrated, levels, analysis.blocks), np.arange(len(levels.of_seat))
    replicas = np.argsort(samples.state[cycles], axis=1, kind="stable")[:, column * len(seats) + seats]
    places = cycles[:, np.newaxis], replicas
    if settings.parameters:
        shifts = samples.shifts(cycles, replicas, states)
    else:
        shifts = analysis.run.variable("fragment_energy")[places][..., np.newaxis] * (ladder[0] / ladder - 1)
    sampled = Sampled(samples.energy[places], shifts, None if samples.volume is None else samples.volume[places])
    return Mbar(
        cycles, sampled, levels, seats // settings.multiplex % settings.repeats, analysis.blocks
    ).free_energies()
