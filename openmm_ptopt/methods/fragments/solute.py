"""Fixed fragments in explicit solvent (REST2), where the scales reach the System as values of its parameters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Json, Method, Plan, Residue, Situation


def names_for(fragment: int) -> tuple[str, str]:
    """The parameters that hold sqrt(S) - 1 and S - 1. They add to the force field, so fragments may overlap."""
    return f"fragment{fragment}_root_offset", f"fragment{fragment}_scale_offset"


class SoluteTempering:
    """A FragmentTempering, as the loop sees it in water."""

    scaling, labelled = None, False

    def __init__(self, method: Method) -> None:
        self._method, self.grid = method, method.grid
        self.parameter_names = tuple(name for column in range(self.grid.columns) for name in names_for(column))

    def check(self, residues: Sequence[Residue]) -> None:
        self._method.check(residues)

    def plan(self, situation: Situation) -> Plan:
        plan = self._method.plan(situation)
        states, each = plan.stage.states, np.arange(self.grid.size)
        table = np.zeros((self.grid.size, self.grid.columns, 2))
        table[each, each // self.grid.rungs] = _offsets(np.sqrt(states.scales) - 1)
        states = replace(states, parameters=table.reshape(self.grid.size, -1))
        return replace(plan, stage=replace(plan.stage, states=states))

    def describe(self) -> Json:
        return self._method.describe()


def interpolation(table: Floats) -> tuple[Floats, Floats]:
    """A few rows of parameters, and the (row, few) weights by which their energies give those of the table's rows.

    The energy is quadratic in sqrt(S), so the unscaled System and two more points for each fragment fix it.
    """
    roots = table[:, ::2]
    fragments, furthest = roots.shape[1], roots.min(axis=0)
    nodes = np.zeros((fragments, 2, fragments, 2))
    nodes[range(fragments), :, range(fragments)] = _offsets(np.outer(furthest, [0.5, 1.0]))
    way = roots / furthest
    weights = np.stack([4 * way * (1 - way), way * (2 * way - 1)], axis=2).reshape(len(table), -1)
    rows = np.vstack([np.zeros(2 * fragments), nodes.reshape(2 * fragments, -1)])
    return rows, np.column_stack([1 - weights.sum(axis=1), weights])


def _offsets(root_offsets: Floats) -> Floats:
    return np.stack([root_offsets, (1 + root_offsets) ** 2 - 1], axis=-1)
