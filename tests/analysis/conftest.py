import numpy as np
import pytest

import openmm_ptopt as pt
from openmm_ptopt.units import BOLTZMANN
from support.toys import Outcome
from support.written_runs import Sketch, peptide, two_folds, write_toy_run


def stamping(model):
    """A toy that writes into the last two atoms what only the segment knows, so that a frame tells where it is from.

    The last holds (temperature / 1000, lowest scale, replica), and the one before it has the cycle / 100 as its x.
    """
    shapes, residues = two_folds(model), model.topology.getNumResidues()

    def toy(segment, random):
        scales = np.ones(residues) if segment.scales is None else segment.scales
        energies = random.gamma(2.0, BOLTZMANN * segment.temperature / scales)
        positions = shapes[random.integers(2)] + random.uniform(-0.01, 0.01, shapes[0].shape)
        positions[-1] = segment.temperature / 1000, scales.min(), segment.replica
        positions[-2, 0] = segment.cycle / 100
        return Outcome(
            positions, segment.velocities, float(energies.sum()), None if segment.scales is None else energies
        )

    return toy


@pytest.fixture(scope="session")
def toy_run(tmp_path_factory):
    def make(method, cycles, model=None, **options):
        model = model or peptide()
        return write_toy_run(tmp_path_factory.mktemp("toy"), model, method, stamping(model), cycles, **options)

    return make


@pytest.fixture(scope="session")
def converged(tmp_path_factory):
    return Sketch(cycles=12_000).write(tmp_path_factory.mktemp("converged"))


@pytest.fixture(scope="session")
def tuned(toy_run):
    return toy_run(pt.Tempering([300, 310, 320, 600], pt.EqualRejection()), 600, multiplex=2)


@pytest.fixture(scope="session")
def fragments(toy_run):
    method = pt.FragmentTempering([300, 400, 530], [2, 5], adaptive=True, hold_time=20, settling_time=6)
    return toy_run(method, 800)


@pytest.fixture(scope="session")
def search(toy_run):
    return toy_run(pt.Tempering([300, 400, 500], pt.RateControl(search_cycles=20), replication_interval=50), 200)
