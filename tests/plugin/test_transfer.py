"""Copies go into a Context and come out again as they do through OpenMM's own methods."""

import numpy as np
import openmm
import pytest

from openmm_ptopt.engine.native import binding
from support.plugin_systems import particles, plain

MASSES = np.array([1.0, 12.0, 16.0])


@pytest.fixture
def context(target):
    return target.context(particles(np.tile(MASSES, 2))[0], np.zeros((6, 3)))


@pytest.mark.parametrize("centred", [False, True])
def test_each_copy_keeps_its_own_centre_and_kinetic_energy(context, centred):
    given, read = np.random.default_rng(1).normal(size=(2, 2, 3, 3)), np.empty((2, 2, 3, 3))
    binding.loadCopies(context, given, 2, centred)
    kinetic = binding.readCopies(context, read, 2)
    centres = np.average(given[0], axis=1, weights=MASSES, keepdims=True)
    np.testing.assert_allclose(read, [given[0] - centred * centres, given[1]], atol=1e-6)
    np.testing.assert_allclose(kinetic, (given[1] ** 2).sum(axis=2) @ MASSES / 2, rtol=1e-6)
    state = context.getState(positions=True, velocities=True)
    stock = [plain(state.getPositions(asNumpy=True)), plain(state.getVelocities(asNumpy=True))]
    np.testing.assert_array_equal(read.reshape(2, 6, 3), stock)


def test_an_array_of_another_size_is_refused(context):
    with pytest.raises(openmm.OpenMMException, match="for each particle"):
        binding.loadCopies(context, np.zeros((2, 1, 3, 3)), 2, False)
    with pytest.raises(openmm.OpenMMException, match="for each particle"):
        binding.readCopies(context, np.zeros((2, 3, 3, 3)), 2)
