"""The swaps that end a cycle."""

import math
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.streams import stream


class Arrival(NamedTuple):
    """A replica at the end of its segment."""

    replica: int
    state: int
    layer: int
    energy: float
    residue_energies: Floats | None


class Departure(NamedTuple):
    """Where a replica runs its next segment."""

    replica: int
    state: int
    layer: int


class Dealing(NamedTuple):
    """How the replicas of a state are dealt into layers. Swaps stay within a layer."""

    layers: int = 1
    by_arrival: bool = False  # else by a seeded shuffle, which makes the run reproducible


def swap_probability(states: States, first: Arrival, second: Arrival) -> float:
    """The Metropolis probability that two replicas trade states."""

    def cost(mover: Arrival, destination: int) -> float:
        there = states.reduced_potential(destination, mover.energy, mover.residue_energies)
        return there - states.reduced_potential(mover.state, mover.energy, mover.residue_energies)

    return math.exp(-max(0.0, cost(first, second.state) + cost(second, first.state)))


class SwapRound:
    """One cycle's swaps. Replicas arrive in any order, and each leaves as soon as its one partner has arrived."""

    def __init__(self, stage: Stage, grid: Grid, dealing: Dealing, seed: int, cycle: int) -> None:
        self._states = stage.states
        self._dealing = dealing
        self._pair_of_state = grid.pair_of_state(cycle) if stage.swapping else {}
        random = stream(seed, "swaps", cycle)
        self._thresholds = random.random((len(grid.pairs), dealing.layers))
        self._shuffle = random.random((grid.size, dealing.layers)).argsort(axis=1)
        self._arrived = [0] * grid.size
        self._waiting: dict[tuple[int, int], Arrival] = {}
        self._probabilities = np.full(self._thresholds.shape, np.nan)

    def arrive(self, arrival: Arrival) -> list[Departure]:
        """Take in a replica, and return those that can now go on: none, this one, or this one and its partner."""
        layer = self._deal(arrival)
        pair = self._pair_of_state.get(arrival.state)
        if pair is None:
            return [Departure(arrival.replica, arrival.state, layer)]
        partner = self._waiting.pop((pair, layer), None)
        if partner is None:
            self._waiting[pair, layer] = arrival
            return []
        probability = self._probabilities[pair, layer] = swap_probability(self._states, arrival, partner)
        # The states leave in the same order whether or not the swap succeeds. Otherwise the order in which they
        # next arrive would depend on the conformations, and dealing by arrival would be biased.
        first, second = (arrival, partner) if self._thresholds[pair, layer] < probability else (partner, arrival)
        return [Departure(first.replica, partner.state, layer), Departure(second.replica, arrival.state, layer)]

    def mean_probabilities(self) -> Floats:
        """For each pair, once all have arrived: the mean over the layers, or NaN if the pair did not try."""
        return self._probabilities.mean(axis=1)

    def _deal(self, arrival: Arrival) -> int:
        if not self._dealing.by_arrival:
            return int(self._shuffle[arrival.state, arrival.layer])
        self._arrived[arrival.state] += 1
        return self._arrived[arrival.state] - 1
