"""How well the replicas move along the ladder."""

from dataclasses import dataclass

import numpy as np

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.arrays import Floats, Integers, read_only
from openmm_ptopt.methods.flow import Flow, round_trips, swapping_cycles


@dataclass(frozen=True, eq=False)
class Mixing:
    """The statistics are those of the latest ladder, or of the whole of a search. The histories cover every cycle."""

    temperatures: Floats  # (rung,), effective, K
    pairs: Integers  # (pair, 2): neighbouring states; state = column * rungs + rung
    acceptance: Floats  # (pair,): the mean swap probability, NaN before the first attempt
    attempts: Integers  # (pair,)
    round_trip_times: Floats  # ps, one for each journey of a replica from the bottom to the top and back
    up_fraction: Floats  # (rung,): f(T), the share of replicas that were at the bottom more lately than at the top
    diffusivity: Floats  # (rung - 1,): gap / (df/dT) in K^2, up to a constant factor
    times: Floats  # (cycle,), ps
    paths: Integers  # (cycle, replica): the state of each replica
    ladder_history: Floats  # (cycle, rung), K
    fragment_lengths: Integers  # (cycle, column), in residues; zero without fragments, and with exact ones

    @property
    def round_trips(self) -> int:
        return len(self.round_trip_times)


def rung_positions(samples: RunSamples) -> Floats:
    """Their effective temperatures, or their numbers where states may differ in anything."""
    return np.arange(len(samples.ladder), dtype=float) if samples.table.is_listed else samples.ladder


def measure_mixing(samples: RunSamples) -> Mixing:
    grid, start = samples.settings.grid, 0 if samples.is_search else samples.ladder_start
    probability = samples.run.variable("swap_probability")[start:, : len(grid.pairs)]
    attempts = np.count_nonzero(~np.isnan(probability), axis=0)
    rung = samples.state[start:] % grid.rungs
    swapping = rung[swapping_cycles(probability, grid)]
    flow = Flow.count(swapping, grid.rungs) if len(swapping) else None
    if samples.heats_fragments:
        lengths = np.diff(samples.run.variable("fragment")[:, :: grid.rungs], axis=2)[..., 0]
    else:
        lengths = np.zeros((samples.cycles, grid.columns), dtype=int)
    return Mixing(
        temperatures=read_only(samples.ladder),
        pairs=read_only(grid.pairs),
        acceptance=np.nansum(probability, axis=0, dtype=float) / np.where(attempts > 0, attempts, np.nan),
        attempts=attempts * samples.settings.replicas_in_state,
        round_trip_times=round_trips(rung, grid.rungs) * samples.settings.cycle_time,
        up_fraction=flow.fraction if flow else np.full(grid.rungs, np.nan),
        diffusivity=flow.diffusivity(rung_positions(samples))
        if flow and flow.round_trips
        else np.full(grid.rungs - 1, np.nan),
        times=samples.time(np.arange(samples.cycles)),
        paths=read_only(samples.state),
        ladder_history=read_only(samples.temperature[:, : grid.rungs]),
        fragment_lengths=lengths,
    )
