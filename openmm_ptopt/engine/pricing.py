"""Gives each copy its state's parameters, and prices it in all states. Only what depends on them is evaluated again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.parameters import Parameters, parameters_of, set_parameters
from openmm_ptopt.engine.plugin import FragmentScaledForce
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.methods.fragments.solute import interpolation

_UNAFFECTED, _PRICED, _FUSED = 0, 1, 2  # force groups


def regroup(system: openmm.System, parameters: Parameters) -> set[str]:
    """Put the stock forces whose parameters change into a group of their own, and return those parameters."""
    changing, found = {*parameters.varied, *parameters.artificial}, set()
    for force in system.getForces():
        if FragmentScaledForce.isinstance(force):
            force.setForceGroup(_FUSED)
            continue
        own = parameters_of(force).keys() & changing
        force.setForceGroup(_PRICED if own else _UNAFFECTED)
        if isinstance(force, openmm.NonbondedForce):
            force.setReciprocalSpaceForceGroup(-1)
        found |= own
    return found


class _Sets(NamedTuple):
    """What to evaluate for one table of states. Its rows are the states, and then perhaps the real molecule."""

    fused: list[list[float]]  # (row, parameter of the fused force)
    flat: list[float]  # the same in one list
    own: list[dict[str, float]]  # for each row, the parameters of the stock forces
    stock: list[dict[str, float]]  # those that are evaluated
    sources: Integers | Floats  # for each row, which of those it is; or (row, set), its weight on each


class Pricing:
    """For a Context whose System `regroup` has been through, and found the parameters `stock`."""

    def __init__(
        self, parameters: Parameters, context: openmm.Context, force: FragmentScaledForce | None, stock: set[str]
    ) -> None:
        self._parameters, self._context, self._stock = parameters, context, sorted(stock)
        set_parameters(context, {**parameters.first, **dict.fromkeys(parameters.artificial, 0.0)})
        self._fused = {name: context.getParameter(name) for name in force.getParameterNames()} if force else {}
        self._force = force if self._fused.keys() & parameters.first.keys() else None
        self._copies = force.getNumCopies() if force else 1
        self._known: dict[bytes, _Sets] = {}

    def enter(self, batch: Sequence[Segment]) -> None:
        """Before the steps, with a segment for each copy."""
        if self._force is not None:
            values = [value for segment in batch for value in self._sets(segment).fused[segment.state]]
            binding.FragmentScaledForce.setCopyParameters(self._force, self._context, values)
        if self._stock:
            set_parameters(self._context, self._sets(batch[0]).own[batch[0].state])

    def priced(self, segments: Sequence[Segment], outcomes: Sequence[Outcome]) -> list[Outcome]:
        """After the steps, while the Context holds the outcomes' positions."""
        priced, known = [], None
        for copy, (segment, outcome) in enumerate(zip(segments, outcomes, strict=True)):
            if (sets := self._sets(segment)) is not known:
                known, prices = sets, self._prices(sets)
            own, states = float(prices[copy, segment.state]), prices[copy]
            origin, states = (float(states[-1]), states[:-1]) if self._parameters.artificial else (own, states)
            with np.errstate(invalid="ignore"):
                shifts = np.fmin(states - origin, np.inf)  # a state in which the energy is NaN is out of reach
            priced.append(replace(outcome, energy=outcome.energy + (origin - own), energy_shifts=shifts))
        return priced

    def _prices(self, sets: _Sets) -> Floats:
        """(copy, row): the energy of all that depends on the parameters."""
        rows = len(sets.own)
        prices = np.zeros((self._copies, rows))
        if self._force is not None:
            energies = binding.FragmentScaledForce.getRestraintEnergies(self._force, self._context, sets.flat, rows)
            prices = np.array(energies).reshape(-1, rows)
        if self._stock:
            found = np.array([self._stock_energy(values) for values in sets.stock])
            prices += sets.sources @ found if self._parameters.quadratic else found[sets.sources]
        return prices

    def _stock_energy(self, values: dict[str, float]) -> float:
        set_parameters(self._context, values)
        return float(self._context.getState(energy=True, groups=1 << _PRICED).getPotentialEnergy()._value)

    def _sets(self, segment: Segment) -> _Sets:
        table = segment.parameters
        assert table is not None
        if (key := table.tobytes()) not in self._known:
            if len(self._known) > 1000:  # tables come and go while replicas are steered to their states
                self._known.clear()
            self._known[key] = self._plan(table)
        return self._known[key]

    def _plan(self, table: Floats) -> _Sets:
        names, artificial = list(self._parameters.first), self._parameters.artificial
        if artificial:
            table = np.vstack([table, np.where([name in artificial for name in names], 0.0, table[0])])

        def of_stock(rows: Floats) -> list[dict[str, float]]:
            return [{name: row[names.index(name)] for name in self._stock} for row in rows.tolist()]

        rows = (dict(zip(names, row, strict=True)) for row in table.tolist())
        fused = [[row.get(name, default) for name, default in self._fused.items()] for row in rows]
        sources: Integers | Floats
        if self._parameters.quadratic:
            evaluated, sources = interpolation(table)
        else:  # states that are alike get the very same number, and so always swap
            evaluated, sources = np.unique(table, axis=0, return_inverse=True)
        return _Sets(fused, np.ravel(fused).tolist(), of_stock(table), of_stock(evaluated), sources)
