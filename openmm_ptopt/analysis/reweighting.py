"""Weights for values of the parameters and of the pressure that the user asks for."""

from collections.abc import Mapping
from dataclasses import replace

import mdtraj
import numpy as np
import openmm

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.run_samples import finite
from openmm_ptopt.analysis.statistics.weights import Weights
from openmm_ptopt.analysis.structure.evaluation import Evaluator
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.parameters import forces_with, parameters_of, set_parameters
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.hamiltonian import PRESSURE, TEMPERATURE, plain_value
from openmm_ptopt.units import Quantity

_LEAST_SAMPLES = 10  # effective ones, of which an estimate may consist


class Target:
    """Parameters that are not given have the first state's values. With none given, a bias is left out."""

    def __init__(self, analysis: RunAnalysis, parameters: Mapping[str, Quantity] | None) -> None:
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters must be a dict of values, such as {{'k': 0}}, not {parameters!r}.")
        self._analysis, self._table = analysis, analysis.samples.table
        self._is_default = not parameters
        given = {name: self._checked(name, value) for name, value in (parameters or {}).items()}
        self._pressure = given.pop(PRESSURE, analysis.settings.pressure)
        names = [name for name in self._table.columns if name not in (TEMPERATURE, PRESSURE)]
        self._states = [
            {name: self._table.columns[name][i] for name in names} for i in range(analysis.settings.grid.size)
        ]
        self._given, self._wanted = given, self._states[0] | given

    @property
    def needs_frames(self) -> bool:
        """A run records the energy in its own states only. For other values, its forces are evaluated again."""
        return bool(self._given) and self._wanted not in self._states

    def weigh(self, weights: Weights, cycles: Integers, temperatures: Floats) -> Weights:
        """From the default weights of the samples of these cycles."""
        if not self._is_default:
            potential = self._potential(cycles).ravel() if self._given else weights.potential
            weights = replace(weights, potential=potential, pressure=self._pressure)
        if not self._is_default or self._analysis.mbar.levels.home is not None:
            for temperature in temperatures.ravel().tolist():
                if (count := 1 / np.sum(weights.at(temperature) ** 2)) < min(_LEAST_SAMPLES, len(cycles) / 10):
                    raise InputError(
                        f"These parameters at {temperature:g} K are out of range: the weight falls on about "
                        f"{count:.0f} of {len(weights.potential):,} samples. Stay closer to the run's states."
                    )
        return weights

    def _checked(self, name: str, given: Quantity) -> float:
        analysis, table = self._analysis, self._table
        if name == TEMPERATURE:
            raise InputError("The temperature is no parameter here. Give it as the argument of its own.")
        if name == PRESSURE and table.pressures is None:
            raise InputError("The run was at constant volume, so it cannot be weighted to a pressure.")
        if name != PRESSURE and name not in (known := parameters_of(analysis.frames.system)):
            raise InputError(f"The System has no parameter {name!r}. It has {', '.join(known) or 'none'}.")
        value = plain_value(name, given)
        if name in table.varied:
            lowest, highest = table.columns[name].min(), table.columns[name].max()
            is_switch = name in analysis.settings.bias and value == 0  # such as the k of the bias
            if not (is_switch or abs(value - (lowest + highest) / 2) <= 0.501 * (highest - lowest)):
                raise InputError(f"{name} = {value:g} is out of range: the states cover {lowest:g} to {highest:g}.")
        return value

    def _potential(self, cycles: Integers) -> Floats:
        """(cycle, seat)"""
        samples, table = self._analysis.samples, self._table
        energies, shifts, _ = samples.sampled(cycles)
        if shifts is not None and not self.needs_frames:
            return energies + shifts[..., table.level_of_state[self._states.index(self._wanted)]]
        if shifts is not None and table.is_listed:  # guides are no part of the System that is evaluated
            energies = energies + shifts[:, np.arange(shifts.shape[1]), table.levels.of_seat]
        return energies + self._changes(cycles)

    def _changes(self, cycles: Integers) -> Floats:
        """(cycle, seat): the energy at the wanted values, less that in the seat's own state."""
        frames, table, seated = self._analysis.frames, self._table, self._analysis.samples.seated(cycles)
        evaluator = Evaluator(frames.system, forces_with(frames.system, {*self._given, *table.varied}))
        defaults = parameters_of(evaluator.system)
        wanted = {name: self._wanted.get(name, default) for name, default in defaults.items()}

        def energy(context: openmm.Context, values: Mapping[str, float]) -> float:
            set_parameters(context, values)
            return float(context.getState(energy=True).getPotentialEnergy()._value)

        changes = []
        for replicas, state in zip(seated.T, table.state_of_level[table.levels.of_seat], strict=True):
            own = {name: self._states[state].get(name, default) for name, default in defaults.items()}

            def change(chunk: mdtraj.Trajectory, own: Mapping[str, float] = own) -> list[float]:
                return [energy(context, wanted) - energy(context, own) for context in evaluator.visit(chunk)]

            changes.append(frames.measure(change, Picks(cycles, replicas)))
        return finite(np.transpose(changes))
