"""What tells a run's states apart, which of them averages are for, and what they are called."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from openmm_ptopt.analysis.statistics.levels import Levels
from openmm_ptopt.arrays import Flags, Floats, Integers
from openmm_ptopt.methods.hamiltonian import PRESSURE, TEMPERATURE, columns_of
from openmm_ptopt.storage.settings import Settings


class StateTable:
    """As the states last were. Averages are for the first one's parameters, or for none of the bias of windows."""

    def __init__(self, settings: Settings, ladder: Floats, unscaled: Flags) -> None:
        self._settings, self._unscaled = settings, unscaled
        listed = settings.method.get("states")
        self.is_listed, self.is_biased = listed is not None, bool(settings.bias)
        self.is_guided = bool(settings.guide_torsions)
        self.columns: dict[str, Floats] = (
            columns_of(listed) if listed else {TEMPERATURE: np.tile(ladder, settings.grid.columns)}
        )
        self.temperatures, self.pressures = self.columns[TEMPERATURE], self.columns.get(PRESSURE)
        if self.pressures is None and settings.pressure is not None:
            self.pressures = np.full(len(self.temperatures), settings.pressure)
        self.varied = [name for name, values in self.columns.items() if len(values) and np.ptp(values) > 0]

    @cached_property
    def home(self) -> Flags:
        """The states that are the Hamiltonian which averages are for, but for the bias of a window."""
        if self.is_guided:
            return np.arange(len(self.temperatures)) == 0
        names = [name for name in self.varied if name == PRESSURE or not (name == TEMPERATURE or self.is_biased)]
        return np.all([self._unscaled, *(self.columns[name] == self.columns[name][0] for name in names)], axis=0)

    @cached_property
    def level_of_state(self) -> Integers:
        """Unscaled states that are alike share a level. A scaled one has none, and is given -1."""
        levels: dict[tuple[float, ...], int] = {}
        rows = zip(zip(*self.columns.values(), strict=True), self._unscaled, strict=True)
        return np.array([levels.setdefault(row, len(levels)) if unscaled else -1 for row, unscaled in rows])

    @cached_property
    def state_of_level(self) -> Integers:
        levels, states = np.unique(self.level_of_state, return_index=True)
        return states[levels >= 0]

    @cached_property
    def levels(self) -> Levels:
        states = self.state_of_level
        return Levels(
            np.repeat(self.level_of_state[self._unscaled], self._settings.replicas_in_state),
            [self.name(state) for state in states.tolist()],
            self.temperatures[states],
            None if self.pressures is None else self.pressures[states],
            self.home[states] if self.is_listed and not self.is_biased else None,
        )

    @cached_property
    def level_pairs(self) -> Integers:
        """(pair, 2): the levels that are neighbours."""
        pairs = np.sort(self.level_of_state[self._settings.grid.pairs], axis=1)
        return np.unique(pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] < pairs[:, 1])], axis=0)

    @cached_property
    def neighbours(self) -> Integers | None:
        """For each state, one next to it that has other parameters. None if they all have the same."""
        table = np.transpose([self.columns[name] for name in self.varied if name in self._settings.parameters])
        if table.size == 0:
            return None
        pairs, neighbours = self._settings.grid.pairs, np.arange(len(table))
        lower, upper = pairs[np.ptp(table[pairs], axis=1).any(axis=1)][::-1].T
        neighbours[upper] = lower
        neighbours[lower] = upper
        return neighbours

    @property
    def condition(self) -> str:
        """What follows a temperature, to say which ensemble is meant."""
        if self.is_biased:
            return " without the bias"
        names = [name for name in self.varied if name != TEMPERATURE] or list(
            self.columns.keys() & self._settings.parameters
        )
        return f" with {self.values(0, sorted(names))}" if names else ""

    def name(self, state: int) -> str:
        if not self.is_listed:
            return self.values(state, [TEMPERATURE])
        return f"state {state}" + (f" ({self.values(state, self.varied)})" if self.varied else "")

    def rung_name(self, rung: int) -> str:
        names = [name for name in self.varied if np.ptp(self.columns[name][: self._settings.grid.rungs]) > 0]
        return self.values(rung, names) if names else self.name(rung)

    def values(self, state: int, names: Iterable[str]) -> str:
        forms = {TEMPERATURE: "{1:.0f} K", PRESSURE: "{1:.4g} bar"}
        return ", ".join(forms.get(name, "{} = {:z.3g}").format(name, self.columns[name][state]) for name in names)
