"""Choosing stored structures by temperature, by state or by replica."""

import logging
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.arrays import Flags, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity, kelvin, whole_number

logger = logging.getLogger(__name__)

PARTS = ("production", "equilibrated", "all")
_ROUNDING = 0.5  # K: a rung may be named by its nearest whole number


@dataclass(frozen=True, eq=False)
class Picks:
    """Stored structures, each named by its cycle and its replica. The two arrays have one shape."""

    cycles: Integers
    replicas: Integers

    def __len__(self) -> int:
        return self.cycles.size

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.cycles[index], self.replicas[index])

    def at_most(self, count: int) -> Self:
        """An even spread of a flat list, which takes the structures of one cycle in turn.

        A fixed stride could keep to the same place in each cycle, and so to one repeat.
        """
        if len(self) <= count:
            return self
        cycles = self.cycles[np.arange(count) * len(self) // count]
        first, stop = (np.searchsorted(self.cycles, cycles, side) for side in ("left", "right"))
        return self[np.unique(first + np.arange(count) % (stop - first))]


class Picker:
    def __init__(self, samples: RunSamples) -> None:
        self._samples, self._run = samples, samples.run

    def pick(
        self,
        temperature: Quantity,
        replica: int | None = None,
        part: str | None = None,
        stride: int = 1,
        state: int | None = None,
    ) -> Picks:
        self._samples.require_cycles()
        picks = self.choose(temperature, replica, part, stride, state)
        if len(picks) == 0:
            raise InputError("No stored frame fits that choice yet. Let the run go on, or take the part 'all'.")
        return picks

    def path(
        self, temperature: Quantity, replica: int | None, part: str | None, stride: int, state: int | None
    ) -> Picks:
        """Frames that make one trajectory."""
        if temperature is None and replica is None and state is None:
            raise InputError("Say which frames you want: give a temperature or a replica, or a state.")
        if replica is not None and self._samples.table.is_biased:
            logger.warning("A replica's frames have the bias of whichever window it was in.")
        if replica is not None and self._samples.table.is_guided:
            logger.warning("Above the lowest rung, a replica's frames have the bias of whichever guide it followed.")
        return self.pick(temperature, replica, part, stride, state)

    def ensemble(self, temperature: Quantity, part: str | None, state: int | None) -> Picks:
        """Frames to summarise: by default those at the lowest temperature that are closest to equilibrium."""
        self._samples.require_cycles()
        wanted = self._samples.temperatures[0] if temperature is None and state is None else temperature
        return self.pick(wanted, part=part or self.best_part(), state=state)

    def cycles(self, part: str = "all") -> Integers:
        """The cycles of that part which have a frame."""
        if part not in PARTS:
            raise InputError(f"part must be one of {', '.join(PARTS)}, but it is {part!r}.")
        stored = self._run.frame_cycles()
        return stored if part == "all" else np.intersect1d(stored, getattr(self._samples, part), assume_unique=True)

    def best_part(self) -> str:
        """The part closest to equilibrium that has any frame."""
        return next((part for part in ("equilibrated", "production") if len(self.cycles(part))), "all")

    def choose(
        self,
        temperature: Quantity,
        replica: int | None,
        part: str | None = None,
        stride: int = 1,
        state: int | None = None,
    ) -> Picks:
        """The structures of a temperature, a replica or a state, or with none of these all as (frame, replica)."""
        if sum(each is not None for each in (temperature, replica, state)) > 1:
            raise InputError("Give either a temperature or a replica or a state, not both.")
        is_ensemble = temperature is not None or state is not None
        if part is None and is_ensemble and len(self.cycles("production")) == 0:
            logger.warning("No frame is from production, so these frames are not an equilibrium ensemble.")
            part = "all"
        cycles = self.cycles(part or ("production" if is_ensemble else "all"))
        stride = whole_number(stride, "stride")
        if temperature is not None:
            # Each cycle has its own ladder, so a rung that tuning moved counts only from when it came to rest.
            fitting = self._samples.temperature[cycles] == self.rung(temperature)
            return self.of_states(fitting & self._samples.table.home, cycles, stride)
        if state is not None:
            return self.of_states(self._only(state), cycles, stride)
        count = self._run.settings.replicas
        every = self.of_all_replicas(cycles[::stride])
        if replica is not None and whole_number(replica, "replica", minimum=0) >= count:
            raise InputError(f"There is no replica {replica}. They are numbered from 0 to {count - 1}.")
        return every if replica is None else every[:, replica]

    def of_all_replicas(self, cycles: Integers) -> Picks:
        return Picks(*np.broadcast_arrays(cycles[:, None], np.arange(self._run.settings.replicas)))

    def of_states(self, chosen: Flags, cycles: Integers, stride: int = 1) -> Picks:
        """`chosen` marks the states, for all the cycles or for each."""
        chosen = np.broadcast_to(chosen, (len(cycles), self._run.settings.grid.size))
        present = np.take_along_axis(chosen, self._samples.state[cycles], axis=1)
        kept = np.flatnonzero(present.any(axis=1))[::stride]
        rows, replicas = np.nonzero(present[kept])
        return Picks(cycles[kept[rows]], replicas)

    def rung(self, temperature: Quantity) -> float:
        """The exact temperature of the unscaled state that the user means."""
        wanted, known = kelvin.positive(temperature, "temperature"), self._samples.temperatures
        table = self._samples.table
        if table.is_biased:
            raise InputError(
                "Every frame of a run of windows is biased, so none is an ensemble at a temperature. Choose a window "
                "with state= (--state), or weigh the bias away with Result.average or Result.distribution."
            )
        if table.is_guided and wanted > known[0] + _ROUNDING:
            raise InputError(
                f"The upper rungs of this run are guided, so only its frames at {known[0]:.1f} K are an ensemble. Up "
                f"to {known[-1]:.1f} K, weigh the guides away with Result.average, populations or distribution. A "
                "rung's frames with their bias can be had with state= (--state)."
            )
        if np.abs(known - wanted).min() <= _ROUNDING:
            if table.condition:
                logger.warning("These are the frames%s. Choose others with state= (--state).", table.condition)
            return float(known[np.abs(known - wanted).argmin()])
        listed = ", ".join(f"{each:.1f}" for each in (known[:1] if table.is_guided else known))
        if self._samples.heats_fragments:
            raise InputError(
                f"A fragment run samples the real molecule at {listed} K only: in its other states a fragment is "
                f"scaled, so none is an ensemble at {wanted:g} K. Ask for {listed} K, or for a replica."
            )
        raise InputError(
            f"The run has no state at {wanted:g} K{table.condition}. Choose one of its temperatures: {listed} K."
        )

    def _only(self, state: int) -> Flags:
        table, states = self._samples.table, np.arange(self._run.settings.grid.size)
        if whole_number(state, "state", minimum=0) >= len(states):
            raise InputError(f"There is no state {state}. They are numbered from 0 to {len(states) - 1}.")
        if table.is_biased or table.level_of_state[state] < 0 or (table.is_guided and state > 0):
            bias = "the bias of their guides" if table.is_guided else "the bias of their window"
            cause = "a scaled fragment" if table.level_of_state[state] < 0 else bias
            logger.warning(
                "The frames of state %d have %s, so they are no ensemble of the real molecule.", state, cause
            )
        return states == state
