"""The swaps that end a cycle."""

import math
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replica
from openmm_ptopt.methods.states import Energies
from openmm_ptopt.methods.streams import stream


class Arrival(NamedTuple):
    """A replica at the end of its segment."""

    replica: int
    start: Replica  # as it began the segment, which tells its place and its label
    energies: Energies


class Departure(NamedTuple):
    """Where a replica runs its next segment."""

    replica: int
    state: int
    layer: int
    label: int


class Dealing(NamedTuple):
    """How the replicas of a state are dealt into layers. Swaps stay within a layer, and a replica in its repeat."""

    layers: int = 1
    by_arrival: bool = False  # else by a seeded shuffle, which makes the run reproducible
    repeats: int = 1


def swap_probability(stage: Stage, first: Arrival, second: Arrival) -> float:
    """The Metropolis probability that two replicas trade states."""

    def cost(mover: Arrival, there: int) -> float:
        here, label = mover.start.state, mover.start.label
        states = stage.states_for(label)
        rise = states.reduced_potential(there, mover.energies) - states.reduced_potential(here, mover.energies)
        if stage.labels is not None:
            rise -= stage.labels.log_weights[label, there] - stage.labels.log_weights[label, here]
        return rise

    return math.exp(-max(0.0, cost(first, second.start.state) + cost(second, first.start.state)))


class SwapRound:
    """One cycle's swaps. Replicas arrive in any order, and each leaves as soon as its one partner has arrived."""

    def __init__(self, stage: Stage, grid: Grid, dealing: Dealing, seed: int, cycle: int) -> None:
        self._stage, self._rungs, self._dealing = stage, grid.rungs, dealing
        self._pair_of_state = grid.pair_of_state(cycle) if stage.swapping else {}
        random, places = stream(seed, "swaps", cycle), (dealing.repeats, grid.size, dealing.layers)
        self._thresholds = random.random((dealing.repeats, len(grid.pairs), dealing.layers))
        self._shuffle = random.random(places).argsort(axis=2)
        self._new_labels = None if stage.labels is None else random.integers(len(stage.labels.states), size=places)
        self._arrived = [[0] * grid.size for _ in range(dealing.repeats)]
        self._waiting: dict[tuple[int, int, int], Arrival] = {}
        self._probabilities = np.full(self._thresholds.shape, np.nan)

    def arrive(self, arrival: Arrival) -> list[Departure]:
        """Take in a replica, and return those that can now go on: none, this one, or this one and its partner."""
        state, layer = arrival.start.state, self._deal(arrival.start)
        pair = self._pair_of_state.get(state)
        if pair is None:
            return [self._depart(arrival, state, layer)]
        meeting = arrival.start.repeat, pair, layer
        partner = self._waiting.pop(meeting, None)
        if partner is None:
            self._waiting[meeting] = arrival
            return []
        probability = self._probabilities[meeting] = swap_probability(self._stage, arrival, partner)
        # The states leave in the same order whether or not the swap succeeds. Otherwise the order in which they
        # next arrive would depend on the conformations, and dealing by arrival would be biased.
        first, second = (arrival, partner) if self._thresholds[meeting] < probability else (partner, arrival)
        return [self._depart(first, partner.start.state, layer), self._depart(second, state, layer)]

    def mean_probabilities(self) -> Floats:
        """For each pair, once all have arrived: the mean over repeats and layers, or NaN if the pair did not try."""
        return self._probabilities.sum(axis=(0, 2)) / (self._dealing.repeats * self._dealing.layers)

    def _deal(self, replica: Replica) -> int:
        if not self._dealing.by_arrival:
            return int(self._shuffle[replica.repeat, replica.state, replica.layer])
        arrived = self._arrived[replica.repeat]
        arrived[replica.state] += 1
        return arrived[replica.state] - 1

    def _depart(self, arrival: Arrival, state: int, layer: int) -> Departure:
        if self._new_labels is None or state % self._rungs:
            return Departure(arrival.replica, state, layer, arrival.start.label)
        return Departure(arrival.replica, state, layer, int(self._new_labels[arrival.start.repeat, state, layer]))
