"""A run's samples, and which of them are an equilibrium ensemble."""

from functools import cached_property

import numpy as np

from openmm_ptopt.analysis.guide_stages import LEARNING_SHARE, GuideStages
from openmm_ptopt.analysis.state_table import StateTable
from openmm_ptopt.analysis.statistics.levels import CLASH, Sampled
from openmm_ptopt.analysis.statistics.series import transient
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.tuning import search_reason
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BAR, BOLTZMANN, describe_time

_OUT_OF_REACH = 1e12  # kJ/mol


def finite(energies: Floats) -> Floats:
    """With a number in place of infinity or NaN, so that a weight of zero makes nothing of it."""
    return np.fmin(energies, _OUT_OF_REACH)


class RunSamples:
    """Each variable is read when it is first needed. `equilibration` (ps from the start) replaces its detection."""

    def __init__(self, run: RunReader, equilibration: float | None = None) -> None:
        self.run, self.settings, self.cycles = run, run.settings, run.cycles
        self._equilibration = equilibration

    @cached_property
    def energy(self) -> Floats:
        return self.run.variable("potential_energy")

    @cached_property
    def volume(self) -> Floats | None:
        return None if self.settings.pressure is None else self.run.variable("volume")

    @cached_property
    def state(self) -> Integers:
        return self.run.variable("state")

    @cached_property
    def temperature(self) -> Floats:
        """(cycle, state), effective."""
        return self.run.variable("temperature")

    @cached_property
    def unscaled(self) -> Flags:
        """(cycle, state): whether the state is the real molecule at its temperature, with no fragment heated."""
        return self.run.variable("scale") == 1

    @cached_property
    def production(self) -> Integers:
        """The cycles of production. With moving fragments they are not consecutive."""
        return np.flatnonzero(self.run.variable("production"))

    @property
    def heats_fragments(self) -> bool:
        return self.settings.method["name"] == "FragmentTempering"

    @property
    def is_lone_ladder(self) -> bool:
        """Whether the run relies on heating to find its folds, and has no repeat to check it against."""
        return self.settings.repeats == 1 and not self.table.is_listed

    @property
    def is_search(self) -> bool:
        """Whether the run looks for the lowest energy, and so gives up equilibrium."""
        return search_reason(self.settings.method) is not None

    @cached_property
    def ladder(self) -> Floats:
        """The effective temperature of each rung, as it last was."""
        if self.cycles == 0:
            listed = [state["temperature"] for state in self.settings.method.get("states", [])]
            return np.array(self.settings.method.get("temperatures", listed)[: self.settings.grid.rungs], dtype=float)
        return self.temperature[-1, : self.settings.grid.rungs]

    @cached_property
    def ladder_start(self) -> int:
        """The first cycle on the latest ladder."""
        changes = np.flatnonzero((self.temperature[1:] != self.temperature[:-1]).any(axis=1))
        return int(changes[-1]) + 1 if len(changes) else 0

    @cached_property
    def table(self) -> StateTable:
        rungs = np.arange(self.settings.grid.size) % self.settings.grid.rungs
        unscaled = self.unscaled[-1] if self.cycles else (rungs == 0) | (not self.heats_fragments)
        return StateTable(self.settings, self.ladder, unscaled)

    @cached_property
    def temperatures(self) -> Floats:
        """The distinct temperatures that averages are for, as they last were. MBAR takes any guides away."""
        return np.unique(self.table.temperatures[self.table.home | self.table.is_guided])

    @cached_property
    def cold(self) -> Flags:
        """Those of these states that have the lowest temperature."""
        return self.table.home & (self.table.temperatures == self.temperatures[0])

    @property
    def coldest(self) -> str:
        """What the ensemble at the lowest temperature is called."""
        return f"{self.temperatures[0]:.0f} K{self.table.condition}"

    @property
    def cold_frames(self) -> str:
        """What its frames are called, which keep any bias."""
        return f"{self.temperatures[0]:.0f} K in all windows" if self.table.is_biased else self.coldest

    def time(self, cycles: Integers | int) -> Floats:
        """When the samples of these cycles were taken, in ps."""
        return (np.asarray(cycles) + 1.0) * self.settings.cycle_time

    @cached_property
    def seat_temperatures(self) -> Floats:
        """A seat is one replica's place in an unscaled state. Seats are in the order of their states."""
        return np.repeat(self.temperature[-1, self.unscaled[-1]], self.settings.replicas_in_state)

    @cached_property
    def seat_repeats(self) -> Integers:
        return np.arange(len(self.seat_temperatures)) // self.settings.multiplex % self.settings.repeats

    def seated(self, cycles: Integers) -> Integers:
        """(cycle, seat): the replica in each seat."""
        by_state = np.argsort(self.state[cycles], axis=1, kind="stable")
        return by_state[:, np.repeat(self.unscaled[-1], self.settings.replicas_in_state)]

    def seat_energies(self, cycles: Integers) -> Floats:
        """(cycle, seat), with pV at constant pressure."""
        places, levels = (cycles[:, None], self.seated(cycles)), self.table.levels
        if self.volume is None or levels.pressures is None:
            return self.energy[places]
        return self.energy[places] + BAR * levels.pressures[levels.of_seat] * self.volume[places]

    def sampled(self, cycles: Integers) -> Sampled:
        """What prices the seats' samples in all levels."""
        sampled = self._as_recorded(cycles)
        if self.guides is None or sampled.shifts is None:
            return sampled
        return sampled._replace(shifts=sampled.shifts + self._guide_offsets[self.guides.of(cycles), np.newaxis])

    @cached_property
    def guides(self) -> GuideStages | None:
        return GuideStages(self.run) if self.table.is_guided else None

    @cached_property
    def _guide_offsets(self) -> Floats:
        assert self.guides is not None
        return self.guides.offsets(self.equilibrated, self._as_recorded, self.table.levels)

    def _as_recorded(self, cycles: Integers) -> Sampled:
        places, table = (cycles[:, None], self.seated(cycles)), self.table
        has_shifts = table.is_guided or (table.is_listed and self.settings.parameters)
        shifts = self.shifts(cycles, places[1], table.state_of_level) if has_shifts else None
        return Sampled(self.energy[places], shifts, None if self.volume is None else self.volume[places])

    def shifts(self, cycles: Integers, replicas: Integers, states: Integers) -> Floats:
        """(cycle, seat, state) for the replicas of (cycle, seat), in the same states for all or in each seat's own."""
        pieces = [
            values[np.arange(len(places))[:, None, None], replicas[places, :, None], states]
            for places, values in self.run.pieces("energy_shift", cycles)
        ]
        return finite(np.concatenate(pieces))

    @cached_property
    def pulls(self) -> Floats | None:
        """(equilibrated cycle, seat): the work in kT to a neighbour's parameters, on which free energies rest."""
        if (neighbours := self.table.neighbours) is None or len(self.equilibrated) == 0:
            return None
        ends = np.repeat(np.column_stack([np.arange(len(neighbours)), neighbours]), self.settings.replicas_in_state, 0)
        works = np.diff(self.shifts(self.equilibrated, self.seated(self.equilibrated), ends))[..., 0]
        by_state = (works / (BOLTZMANN * self.seat_temperatures)).reshape(len(works), len(neighbours), -1)
        ceilings = np.median(by_state, axis=(0, 2), keepdims=True) + CLASH
        return np.minimum(by_state, ceilings).reshape(works.shape)

    @cached_property
    def equilibrated(self) -> Integers:
        """The cycles of production that follow the transient."""
        cycles = self.production
        if self._equilibration is not None:
            cycles = cycles[self.time(cycles) > self._equilibration * (1 + 1e-9)]
        elif len(cycles):
            learning = int(LEARNING_SHARE * len(cycles)) if self.guides else 0
            cycles = cycles[max(transient(self.reduced_energy(cycles).sum(axis=1)), learning) :]
        return self.guides.without_short_ones(cycles) if self.guides else cycles

    @property
    def why_no_ensemble(self) -> str | None:
        """The reason, with its remedy, if there are no equilibrium samples."""
        if len(self.equilibrated):
            return None
        if reason := search_reason(self.settings.method):
            return f"{reason} For thermodynamics, start a run without rate control and replication."
        if len(self.production):
            return (
                f"The equilibration time leaves no production, which ends at "
                f"{describe_time(float(self.time(self.production[-1])))}. Give a shorter one, or extend the run."
            )
        stage = self.run.snapshot.stage
        where = (
            f"has none yet ({stage.phase})" if stage and self.cycles and not stage.production else "has none recorded"
        )
        return (
            f"Only cycles of production are an equilibrium sample, and this run {where}. "
            "Let it run on (ptopt resume, with a longer --time if it has finished)."
        )

    def require_cycles(self) -> None:
        if self.cycles == 0:
            raise InputError(f"The run in {self.run.directory} has no cycle yet. Let it run (ptopt resume).")

    def require_ensemble(self) -> None:
        if reason := self.why_no_ensemble:
            raise InputError(reason)

    def reduced_energy(self, cycles: Integers) -> Floats:
        """(cycle, repeat). A sum over seats hardly feels a swap, so it shows slow motions that any one state hides."""
        lasting = self.cold if self.guides else None  # the other states change with their guides
        return self.by_repeat(self.seat_energies(cycles) / self.seat_temperatures, lasting)

    def by_repeat(self, values: Floats, states: Flags | None = None) -> Floats:
        """(cycle, repeat): the means of (cycle, seat) values, over all seats or over those of some states."""
        seats = None if states is None else np.repeat(states[self.unscaled[-1]], self.settings.replicas_in_state)
        chosen = values if seats is None else values[:, seats]
        shape = chosen.shape[1] // self.settings.replicas_in_state, self.settings.repeats, self.settings.multiplex
        return chosen.reshape(len(chosen), *shape).mean(axis=(1, 3))
