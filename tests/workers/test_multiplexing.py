"""The scheduler, on simulated workers of very different speeds and on models with exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import openmm_ptopt as pt
from openmm_ptopt.methods import swaps
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.tuning import TUNERS
from openmm_ptopt.sampler.scheduler import MAX_LEAD
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN
from support.fragments import harmonic_chain
from support.simulated import SimulatedWorkers, simulate
from support.statistics import by_state, deviation
from support.systems import LADDER, assert_same_run, start
from support.toys import oscillators, run_toy, toy_rules

ALLOWED = 4.5  # standard errors
KT = BOLTZMANN * np.array(LADDER)
UNEQUAL = [1, 1, 1.7, 3, 5, 9, 20]  # for 12 replicas


def asynchronous(method=None, multiplex=3, **options):
    return toy_rules(method or pt.Tempering(LADDER), multiplex=multiplex, asynchronous=True, **options)


def worst_deviation(cycles):
    """The energy of 6 oscillators has the distribution Gamma(3, kT). Compares its mean, variance and two tails."""
    samples = simulate(asynchronous(), SimulatedWorkers(oscillators(6, memory=0.8), UNEQUAL), cycles).samples(50)
    reduced = by_state(samples.potential_energy, samples.state, len(LADDER)) / KT[:, None]
    pairs = [(reduced, 3), ((reduced - 3) ** 2, 3), (reduced > 1, 2.5 * np.exp(-1)), (reduced > 5, 18.5 * np.exp(-5))]
    return max(deviation(values.mean(axis=2), exact) for values, exact in pairs)


@pytest.mark.slow
def test_an_asynchronous_run_on_unequal_workers_gives_the_exact_distributions():
    assert worst_deviation(cycles=3500) < ALLOWED


@pytest.mark.slow
def test_those_distributions_expose_swaps_that_always_succeed(monkeypatch):
    monkeypatch.setattr(swaps, "swap_probability", lambda *_: 1.0)
    assert worst_deviation(cycles=1500) > ALLOWED


@pytest.mark.slow
def test_asynchronous_fragments_have_the_exact_energies():
    rules = asynchronous(FragmentTempering(LADDER, fragment="2-3"), residues=4)
    samples = simulate(rules, SimulatedWorkers(harmonic_chain(4, memory=0.7), UNEQUAL), 1500).samples(50)
    assert deviation(by_state(samples.fragment_energy, samples.state, len(LADDER)).mean(axis=2), 3 * KT) < ALLOWED


@pytest.mark.parametrize("batch_size", [1, 2])
def test_the_order_of_the_work_does_not_depend_on_the_conformations(batch_size):
    """This is what makes dealing by arrival exact. It holds from a checkpoint too."""

    def order(seed):
        first, second = (SimulatedWorkers(oscillators(30), UNEQUAL[:5], batch_size) for _ in range(2))
        run = simulate(asynchronous(seed=seed), first, 20)
        simulate(asynchronous(seed=seed), second, 40, run.snapshot)
        return first.started + second.started, run.samples().state

    (one, states), (other, other_states) = order(1), order(2)
    assert one == other
    assert (states != other_states).any()


@settings(max_examples=30)
@given(st.integers(1, 5), st.integers(1, 4), st.lists(st.floats(1, 30), min_size=1, max_size=9), st.integers(1, 5))
def test_any_workers_give_whole_cycles_and_in_a_synchronous_run_the_same_ones(states, multiplex, durations, batch_size):
    toy, method = oscillators(6, memory=0.5), pt.Tempering(300 + 40 * np.arange(states))
    rules = toy_rules(method, multiplex=multiplex)
    serial = run_toy(rules, toy, 12).samples()
    parallel = simulate(rules, SimulatedWorkers(toy, durations, batch_size), 12).samples()
    np.testing.assert_array_equal(parallel.potential_energy, serial.potential_energy)
    np.testing.assert_array_equal(parallel.state, serial.state)

    run = simulate(asynchronous(method, multiplex), SimulatedWorkers(toy, durations, batch_size), 12)
    assert np.sort(run.samples().state).tolist() == [np.repeat(range(states), multiplex).tolist()] * 12
    assert len({(replica.state, replica.layer) for replica in run.snapshot.replicas}) == states * multiplex


def test_a_synchronous_run_deals_a_replica_into_any_layer():
    def layer(seed):
        rules = toy_rules(pt.Tempering(LADDER), multiplex=4, seed=seed)
        return run_toy(rules, oscillators(3), 1).snapshot.replicas[0].layer

    assert {layer(seed) for seed in range(40)} == {0, 1, 2, 3}


def test_replicas_run_ahead_of_a_stalled_one_but_only_so_far():
    workers = SimulatedWorkers(oscillators(3), [10_000, 1, 1, 1])
    simulate(asynchronous(multiplex=4), workers, 3 * MAX_LEAD)
    cycles = [cycle for cycle, _ in workers.started]
    last_of_cycle_1 = len(cycles) - 1 - cycles[::-1].index(1)
    assert max(cycles[:last_of_cycle_1]) == MAX_LEAD


def test_unequal_workers_are_kept_busy():
    workers = SimulatedWorkers(oscillators(3), [1, 5] * 8)
    simulate(asynchronous(multiplex=8), workers, 100)
    assert workers.busy_share > 0.97


METHODS = {name: pt.Tempering(LADDER, tuner()) for name, tuner in TUNERS.items() if tuner} | {
    "replication": pt.Tempering(LADDER, replication_interval=20),
    "FREM": FragmentTempering(LADDER, 2, hold_time=20, settling_time=2),
    "MFREM": FragmentTempering(LADDER[:2], [1, 3], hold_time=20, settling_time=2, adaptive=True),
}


@pytest.mark.parametrize("name", METHODS)
def test_every_method_and_tuner_can_be_multiplexed(name):
    method = METHODS[name]
    toy = harmonic_chain(5) if method.scaling else oscillators(30)
    rules = toy_rules(method, multiplex=2, residues=5)
    serial, parallel = run_toy(rules, toy, 130), simulate(rules, SimulatedWorkers(toy, UNEQUAL[:3]), 130)
    np.testing.assert_array_equal(parallel.samples().potential_energy, serial.samples().potential_energy)
    assert parallel.notes == serial.notes

    run = simulate(replace(rules, dealing=swaps.Dealing(2, True)), SimulatedWorkers(toy, UNEQUAL[:3]), 130)
    assert (np.sort(run.samples().state) == np.repeat(range(4), 2)).all()
    assert not run.samples().production.all(), "the method has had something to do"


def test_a_multiplexed_run_resumes_exactly_on_other_workers(tmp_path, on_threads):
    with start(tmp_path, multiplex=2, workers=5) as exchange:
        exchange.reporters.append(lambda run: run.progress.cycle == 17 and run.stop())
        assert not exchange.run(2)
    with pt.ReplicaExchange.resume(tmp_path, platform="CPU", workers=1) as exchange:
        exchange.run()
    assert_same_run(tmp_path, on_threads)


def test_an_asynchronous_run_commits_whole_cycles_and_goes_on_from_them(tmp_path):
    with start(tmp_path, multiplex=3, asynchronous=True, workers=5) as exchange:
        exchange.reporters.append(lambda run: run.progress.cycle == 17 and run.stop())
        exchange.run(2)
    stopped = RunReader(tmp_path)
    assert [replica.energy for replica in stopped.snapshot.replicas] == stopped.samples().potential_energy[16].tolist()
    with pt.ReplicaExchange.resume(tmp_path, platform="CPU", workers=2) as exchange:
        exchange.run()
    state = RunReader(tmp_path).samples().state
    assert state[17].tolist() == [replica.state for replica in stopped.snapshot.replicas]
    assert np.sort(state).tolist() == [np.repeat(range(4), 3).tolist()] * 50
