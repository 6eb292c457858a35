"""The list of states: how it is read, and which of them are neighbours."""

from itertools import product

import numpy as np
import pytest
from openmm import unit

import openmm_ptopt as pt
from openmm_ptopt.methods.catalog import restore_method


def states(**axes):
    return [{"temperature": 300} | dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


@pytest.mark.parametrize(
    ("given", "shape"),
    [
        (states(a=range(6)), (6,)),
        (states(a=[1] * 4), (4,)),
        ([{"temperature": 300 + step, "a": step} for step in range(6)], (6,)),
        (states(temperature=[300, 400], a=range(3)), (2, 3)),
        (states(a=range(3), b=range(4)), (3, 4)),
        ([each | {"k": 1 + each["b"]} for each in states(a=range(3), b=range(4))], (3, 4)),
        (states(a=range(3), b=range(2), c=range(4)), (3, 2, 4)),
    ],
)
def test_each_state_swaps_with_its_neighbours_along_every_axis_and_with_no_other(given, shape):
    grid = restore_method(pt.HamiltonianExchange(given).describe()).grid
    assert grid.shape == shape
    places = np.array(list(np.ndindex(shape)))
    neighbours = np.argwhere(np.triu(np.abs(places[:, None] - places).sum(axis=2) == 1))
    rounds = [grid.pairs[grid.pairs_in(cycle)] for cycle in range(2 * len(shape))]
    assert sorted(np.concatenate(rounds).tolist()) == neighbours.tolist()
    assert all(len(np.unique(pairs)) == pairs.size for pairs in rounds)


def test_values_may_carry_units():
    given = {"temperature": "300 K", "pressure": 1 * unit.atmosphere, "r0": 5 * unit.angstrom, "n": np.int64(2)}
    (state,) = pt.HamiltonianExchange(iter([given])).describe()["states"]
    assert state == pytest.approx({"temperature": 300, "pressure": 1.01325, "r0": 0.5, "n": 2})


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([], "a dict for each state"),
        ([300, 400], "a dict for each state"),
        ({"temperature": [300, 400]}, "a dict for each state"),
        ([{"k": 1}], "no 'temperature'"),
        ([{"temperature": 300, "k": 1}, {"temperature": 300}], "sets 'k'"),
        ([{"temperature": -3}], "must be positive"),
        ([{"temperature": 300, "k": float("nan")}], "'k' must be a finite number"),
        ([{"temperature": 300, "groups": {0, 1}}], "'groups' must be a finite number"),
    ],
)
def test_mistakes_are_named(given, words):
    with pytest.raises(pt.InputError, match=words):
        pt.HamiltonianExchange(given)
