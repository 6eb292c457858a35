"""Replica exchange between states that set parameters of the System."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.ladders import check_replica_count
from openmm_ptopt.methods.method import Json, Plan, Residue, Situation, Stage
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.thermodynamic_states import values_of
from openmm_ptopt.units import Quantity, bar, kelvin, parameter_value

TEMPERATURE, PRESSURE = "temperature", "pressure"
_EXAMPLE = "[{'temperature': 300, 'k': 0}, {'temperature': 300, 'k': 50}]"


class HamiltonianExchange:
    """Replicas in states that each set a temperature and the values of any Context parameters.

    Neighbours in the list swap. A list that nested loops made is a grid, and swaps along each of its axes.

    Args:
        states: dicts with the same keys: "temperature", perhaps "pressure", and names of parameters. Plain numbers are
            in K, bar and OpenMM's units. A list of openmmtools' thermodynamic states will do too.
    """

    __slots__ = ("_states", "grid", "parameter_names")
    scaling, labelled = None, False

    def __init__(self, states: Iterable[Any]) -> None:
        self._states = _checked(states)
        self.parameter_names = tuple(name for name in self._states[0] if name not in (TEMPERATURE, PRESSURE))
        self.grid = Grid.of(np.array([list(state.values()) for state in self._states]))

    def check(self, residues: Sequence[Residue]) -> None:
        """Any molecule will do. Its System is asked for the parameters when the run is set up."""

    def plan(self, situation: Situation) -> Plan:
        columns = columns_of(self._states)
        table = np.column_stack([columns[name] for name in self.parameter_names]) if self.parameter_names else None
        states = replace(States.plain(columns[TEMPERATURE]), parameters=table, pressures=columns.get(PRESSURE))
        return Plan(Stage(None, states, production=True))

    def describe(self) -> Json:
        return {"name": "HamiltonianExchange", "states": [dict(state) for state in self._states]}


def columns_of(states: Sequence[Mapping[str, float]]) -> dict[str, Any]:
    """For each key, an array of its value in each state."""
    return {name: np.array([state[name] for state in states]) for name in states[0]}


def varied_names(states: Sequence[Mapping[str, float]]) -> list[str]:
    """The keys in which the states differ."""
    return [name for name, values in columns_of(states).items() if np.ptp(values) > 0]


def plain_value(name: str, value: Quantity) -> float:
    if name in (TEMPERATURE, PRESSURE):
        return (kelvin if name == TEMPERATURE else bar).positive(value, name)
    return parameter_value(value, name)


def _checked(given: Iterable[Any]) -> list[dict[str, float]]:
    states = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else []
    if states and all(hasattr(state, "get_system") for state in states):
        states = values_of(states)
    if not states or not all(isinstance(each, Mapping) and all(isinstance(k, str) for k in each) for each in states):
        raise InputError(f"states must be a list with a dict for each state, such as {_EXAMPLE}.")
    check_replica_count(len(states))
    for index, state in enumerate(states):
        if TEMPERATURE not in state:
            raise InputError(f"State {index} has no 'temperature'. Give each state one, as in {_EXAMPLE}.")
        if odd := state.keys() ^ states[0].keys():
            raise InputError(f"Only one of the states 0 and {index} sets {min(odd)!r}. All must set the same keys.")
    return [{name: plain_value(name, state[name]) for name in states[0]} for state in states]
