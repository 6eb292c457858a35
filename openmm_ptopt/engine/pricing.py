"""Gives each copy its state's parameters, and prices it in all states. Only what depends on them is evaluated again."""

from dataclasses import dataclass, replace

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.parameters import Parameters, parameters_of, set_parameters
from openmm_ptopt.engine.plugin import FragmentScaledForce
from openmm_ptopt.engine.segment import Outcomes, Segments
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


@dataclass(frozen=True, eq=False)
class _Sets:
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

    def enter(self, segments: Segments) -> None:
        """Before the steps, with a segment for each copy."""
        sets, states = self._sets(segments), segments.state.tolist()
        if self._force is not None:
            values = [value for each, state in zip(sets, states, strict=True) for value in each.fused[state]]
            binding.FragmentScaledForce.setCopyParameters(self._force, self._context, values)
        if self._stock:
            set_parameters(self._context, sets[0].own[states[0]])

    def priced(self, segments: Segments, outcomes: Outcomes) -> Outcomes:
        """After the steps, while the Context holds the outcomes' positions."""
        sets = self._sets(segments)
        found = {each: self._prices(each) for each in dict.fromkeys(sets)}
        prices = np.array([found[each][copy] for copy, each in enumerate(sets)])
        own = prices[np.arange(len(prices)), segments.state]
        origin, states = (prices[:, -1], prices[:, :-1]) if self._parameters.artificial else (own, prices)
        with np.errstate(invalid="ignore"):
            shifts = np.fmin(states - origin[:, np.newaxis], np.inf)  # where the energy is NaN, a state is out of reach
            return replace(outcomes, energy=outcomes.energy + (origin - own), energy_shifts=shifts)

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

    def _sets(self, segments: Segments) -> list[_Sets]:
        """For each segment. A table that they share is looked up once."""
        assert segments.parameters is not None
        tables = {id(table): table for table in segments.parameters}
        sets = {identity: self._look_up(table) for identity, table in tables.items()}
        return [sets[id(table)] for table in segments.parameters]

    def _look_up(self, table: Floats) -> _Sets:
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
