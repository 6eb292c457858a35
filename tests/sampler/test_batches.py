"""A batch changes nothing about its segments, and goes to a worker as early and as evenly as single ones would."""

from dataclasses import replace

import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.engine.devices import choose_devices
from openmm_ptopt.engine.propagator import Propagator
from openmm_ptopt.engine.sample_molecule import Specimen, plain_segments
from openmm_ptopt.engine.segment import Outcomes
from openmm_ptopt.methods.states import States
from openmm_ptopt.workers.worker import Workload
from support.simulated import SimulatedWorkers, simulate
from support.systems import LADDER, dipeptide
from support.toys import MemoryRecorder, ToyWorkers, oscillators, run_toy, toy_rules

(CPU,) = choose_devices("CPU")


@pytest.fixture(scope="module")
def specimen():
    return Specimen.of(dipeptide())


@pytest.fixture
def segments(specimen):
    """The fourth is fast enough to blow up."""
    start, random = specimen.start, np.random.default_rng(1)
    velocities = np.multiply.outer([1, 1, 1, 1e3, 1], start.velocities)
    plain = plain_segments(start.positions, velocities, start.energy, np.linspace(300, 500, 5), np.arange(5))
    return replace(plain, scales=random.uniform(0.5, 1, (5, 3)))


def propagator(specimen, copies=1):
    dynamics = replace(specimen.recipe.dynamics, steps_per_cycle=10, moves=5)
    return Propagator(replace(specimen.recipe, dynamics=dynamics), CPU, specimen.path, copies)


@pytest.mark.parametrize("copies", [1, 2, 8])
def test_an_outcome_is_the_same_alone_and_in_any_batch(specimen, segments, copies):
    alone = Outcomes.concatenate(list(map(propagator(specimen).run, segments.split(1))))
    together = propagator(specimen, copies).run(segments)
    assert together.retries.tolist() == [0, 0, 0, 1, 0]
    assert together.move_counts.any() and together.residue_energies.any()
    np.testing.assert_equal(together.columns, alone.columns)


def test_segments_that_openmm_gives_up_on_are_run_again(specimen, segments, monkeypatch):
    made, step = propagator(specimen), Propagator._step

    def failing_once(self, part, steps, retries):
        if retries == 0:
            raise openmm.OpenMMException("Particle coordinate is NaN.")
        return step(self, part, steps, retries)

    expected = made.run(segments)[3]
    monkeypatch.setattr(Propagator, "_step", failing_once)
    outcomes = made.run(segments)
    assert (outcomes.retries == 1).all()
    np.testing.assert_equal(vars(outcomes[3]), vars(expected))


def test_a_fragments_energy_is_summed_to_the_same_bits_in_any_batch():
    random = np.random.default_rng(1)
    fragments, energies = np.sort(random.integers(300, size=(100, 2))), random.normal(size=(100, 300))
    states = replace(States.plain(np.full(100, 300.0)), fragments=fragments)
    alone = [row[first:stop].sum() for row, (first, stop) in zip(energies, fragments, strict=True)]
    assert states.fragment_energies(np.arange(100), energies).tolist() == alone
    assert states.fragment_energies(np.array([np.arange(100)] * 2), energies).tolist() == [alone] * 2


def test_a_worker_has_its_next_batch_before_the_last_is_recorded():
    recorder, recorded = MemoryRecorder(), []

    class Watching(ToyWorkers):
        def submit(self, segments):
            recorded.append(len(recorder.cycles))
            return super().submit(segments)

    run_toy(toy_rules(pt.Tempering(LADDER)), Watching(oscillators(3)), 5, recorder)
    assert recorded == [0, 0, 1, 2, 3]


def size_on_cores(specimen, replicas, cores, steps=250):
    recipe = replace(specimen.recipe, dynamics=replace(specimen.recipe.dynamics, steps_per_cycle=steps))
    workload = Workload(recipe, specimen.path, replicas, asynchronous=False)
    return workload.batch_size(cores, workload.room(cores, gpu=False))


def test_a_core_takes_many_short_segments_at_once_and_long_ones_singly(specimen):
    assert size_on_cores(specimen, 256, 1) == 128
    assert size_on_cores(specimen, 256, 1, steps=10**7) == 1


@pytest.mark.parametrize(("replicas", "cores"), [(7, 1), (7, 2), (7, 3), (9, 4), (13, 4)])
def test_batches_keep_the_cores_busy_when_replicas_are_few(specimen, replicas, cores):
    workers = SimulatedWorkers(oscillators(3), [1] * cores, size_on_cores(specimen, replicas, cores), in_turn=True)
    simulate(toy_rules(pt.Tempering(pt.geometric(300, 500, replicas))), workers, 30)
    assert workers.busy_share > 0.97
