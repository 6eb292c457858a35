"""Constant pressure, by Monte Carlo changes of the volume between stretches of dynamics.

These are the moves of OpenMM's MonteCarloBarostat. That class draws from one generator for the whole process, and
adapts its step to all that its Context has seen, so with it an outcome would depend on the segments that went before.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.errors import RunError
from openmm_ptopt.methods.streams import stream
from openmm_ptopt.units import BAR, BOLTZMANN

_FREQUENCY = 25  # steps between moves, as in OpenMM


def own_barostat(system: openmm.System) -> openmm.MonteCarloBarostat | None:
    """One with a frequency of zero is switched off."""
    barostats = (force for force in system.getForces() if isinstance(force, openmm.MonteCarloBarostat))
    return next((barostat for barostat in barostats if barostat.getFrequency() > 0), None)


def default_box(system: openmm.System) -> Floats:
    return np.array([vector.value_in_unit(openmm.unit.nanometer) for vector in system.getDefaultPeriodicBoxVectors()])


class _Cell(NamedTuple):
    """What a move changes."""

    positions: Floats
    box: Floats
    energy: float

    @property
    def volume(self) -> float:
        return float(self.box.diagonal().prod())


class Barostat:
    """For a Context of one copy. `given` is the System with its own barostat, whose settings are followed."""

    def __init__(self, given: openmm.System, context: openmm.Context, runner: Any, steps_per_cycle: int) -> None:
        self._context, self._runner = context, runner
        own, atoms = own_barostat(given), given.getNumParticles()
        self._moves = max(1, round(steps_per_cycle / (own.getFrequency() if own else _FREQUENCY)))
        self._molecule_of = np.arange(atoms)
        if own is None or own.getScaleMoleculesAsRigid() or given.getNumConstraints():
            for index, molecule in enumerate(context.getMolecules()):
                self._molecule_of[list(molecule)] = index
        self._sizes = np.bincount(self._molecule_of)

    def run(self, segment: Segments, steps: int, integrate: Callable[[Segments, int], Outcomes]) -> Outcomes:
        """One segment's steps in equal stretches, each followed by a move. The Context is left at the outcome."""
        assert segment.box is not None and segment.pressure is not None
        random, start, box = stream(segment.key.item(), "barostat"), segment, segment.box[0]
        for stretch in np.diff(np.arange(self._moves + 1) * steps // self._moves).tolist():
            self._context.setPeriodicBoxVectors(*box)
            end = integrate(replace(start, key=random.integers(2**63, size=1)), stretch)
            if not math.isfinite(energy := end.energy.item()):
                break
            cell = _Cell(end.positions[0], box, energy)
            cell = self._move(cell, segment.pressure.item(), segment.temperature.item(), random)
            end.positions[0], box, end.energy[0] = cell
            start = replace(start, positions=end.positions, velocities=end.velocities)
        else:
            self._load(cell)
        return replace(end, box=np.array([box]))

    def _move(self, old: _Cell, pressure: float, temperature: float, random: np.random.Generator) -> _Cell:
        """A random step in ln V, which takes the molecules along without deforming them."""
        width = self._width(old.volume)
        growth = width * random.standard_normal()
        stretch = math.exp(growth / 3)
        centres = np.transpose([np.bincount(self._molecule_of, axis) / self._sizes for axis in old.positions.T])
        new = _Cell(old.positions + (stretch - 1) * centres[self._molecule_of], stretch * old.box, math.nan)
        new = new._replace(energy=self._energy(new))
        work = new.energy - old.energy + BAR * pressure * (new.volume - old.volume)
        back = self._width(new.volume)
        hastings = math.log(width / back) + growth**2 / 2 * (width**-2 - back**-2)
        gain = (len(self._sizes) + 1) * growth + hastings - work / (BOLTZMANN * temperature)
        return new if gain > -random.exponential() else old

    def _width(self, volume: float) -> float:
        """Twice the fluctuation of an ideal gas, and an eighth of that at the density of water."""
        return 2 / math.sqrt((len(self._sizes) + 1) * (1 + 0.6 * len(self._molecule_of) / volume))

    def _energy(self, trial: _Cell) -> float:
        self._load(trial)
        try:
            return float(self._runner.computeEnergies()[0][0])
        except openmm.OpenMMException as error:
            if "box" not in str(error):
                raise
            raise RunError(
                f"At {trial.volume:.3g} nm^3 the box has shrunk to less than twice the cutoff. Start again with more "
                "solvent, or with a shorter cutoff."
            ) from error

    def _load(self, cell: _Cell) -> None:
        """At rest, since only energies are wanted of it."""
        self._context.setPeriodicBoxVectors(*cell.box)
        self._runner.load(np.array([[cell.positions], [np.zeros_like(cell.positions)]]))
