"""The swaps that end a cycle."""

from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.states import Energies, draw_labels
from openmm_ptopt.methods.streams import stream


class Departures(NamedTuple):
    """Where some replicas run their next segments."""

    replica: Integers
    state: Integers
    layer: Integers
    label: Integers


class Dealing(NamedTuple):
    """How the replicas of a state are dealt into layers. Swaps stay within a layer, and a replica in its repeat."""

    layers: int = 1
    by_arrival: bool = False  # else by a seeded shuffle, which makes the run reproducible
    repeats: int = 1


def swap_probability(cost: Floats) -> Floats:
    """Metropolis's, for trades that raise the sum of the two reduced potentials by so much."""
    return np.exp(-np.maximum(cost, 0.0))


class SwapRound:
    """One cycle's swaps. Replicas arrive in any order, and each leaves as soon as its one partner has arrived.

    They meet in seats, one for each repeat, state and layer. A seat whose state has no partner faces itself.
    """

    def __init__(self, stage: Stage, grid: Grid, dealing: Dealing, seed: int, cycle: int) -> None:
        self._stage, self._grid, self._dealing = stage, grid, dealing
        random, shape = stream(seed, "swaps", cycle), (dealing.repeats, grid.size, dealing.layers)
        by_pair = random.random((dealing.repeats, len(grid.pairs), dealing.layers))
        self._shuffle = random.random(shape).argsort(axis=2)
        self._label_chances = np.empty(0) if stage.labels is None else random.random(self._shuffle.size)
        self._arrivals: defaultdict[tuple[int, int], count[int]] = defaultdict(count)

        self._tried = grid.pairs_in(cycle) if stage.swapping else np.arange(0)
        self._seats = seats = np.arange(self._shuffle.size).reshape(shape)
        ends, facing, thresholds = grid.pairs[self._tried].T, seats.copy(), np.zeros(shape)
        facing[:, ends], thresholds[:, ends] = seats[:, ends[::-1]], by_pair[:, np.newaxis, self._tried]
        self._facing, self._thresholds = facing.ravel(), thresholds.ravel()
        self._waiting, self._occupants = np.zeros(seats.size, dtype=bool), np.zeros(seats.size, dtype=int)
        self._rises, self._probabilities = np.zeros(seats.size), np.zeros(seats.size)

    def arrive(self, arrivals: Integers, replicas: Replicas, energies: Energies) -> Departures | None:
        """Seat these of the replicas, and return those that can now go on. The tables have rows for all replicas."""
        seats = self._deal(arrivals, replicas)
        self._occupants[seats], self._waiting[seats] = arrivals, True
        (met,) = (self._waiting & self._waiting[self._facing]).nonzero()
        if not len(met):
            return None
        self._waiting[met] = False
        # The seats are left in the same order whether or not a swap succeeds. Otherwise the order in which the states
        # next arrive would depend on the conformations, and dealing by arrival would be biased.
        sources, labels = self._trade(met, energies)
        _, states, layers = np.unravel_index(met, self._seats.shape)
        return Departures(self._occupants[sources], states, layers, labels)

    def mean_probabilities(self) -> Floats:
        """For each pair, once all have arrived: the mean over repeats and layers, or NaN if the pair did not try."""
        layers, _, repeats = self._dealing
        by_pair = np.full((repeats, len(self._grid.pairs), layers), np.nan)
        by_pair[:, self._tried] = self._probabilities[self._seats[:, self._grid.pairs[self._tried, 0]]]
        return by_pair.sum(axis=(0, 2)) / (repeats * layers)

    def _deal(self, arrivals: Integers, replicas: Replicas) -> Integers:
        repeats, states = replicas.repeat[arrivals], replicas.state[arrivals]
        if self._dealing.by_arrival:
            layers = [next(self._arrivals[each]) for each in zip(repeats.tolist(), states.tolist(), strict=True)]
            return self._seats[repeats, states, layers]
        return self._seats[repeats, states, self._shuffle[repeats, states, replicas.layer[arrivals]]]

    def _trade(self, seats: Integers, energies: Energies) -> tuple[Integers, Integers]:
        """For seats that face each other: the seat from which each gets its next replica, and that one's label."""
        facing, priced, labels = self._facing[seats], energies[self._occupants[seats]], self._stage.labels
        _, states, _ = np.unravel_index(np.array([seats, facing]), self._seats.shape)
        if labels is None:
            here, there = self._stage.states.reduced_potentials(states, priced)
        else:
            here, there = -np.logaddexp.reduce(labels.log_terms(states, priced), axis=0)
        self._rises[seats] = rises = there - here
        self._probabilities[seats] = probabilities = swap_probability(rises + self._rises[facing])
        sources = np.where(self._thresholds[seats] < probabilities, facing, seats)
        if labels is None:
            return sources, np.zeros_like(seats)
        terms = labels.log_terms(states[0], energies[self._occupants[sources]])
        return sources, draw_labels(terms, self._label_chances[seats])
