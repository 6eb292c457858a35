"""Rate control and replication."""

import numpy as np
import pytest

from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, RateControl, search_reason
from support.toys import oscillators, run_toy, toy_rules


def test_rate_control_brings_every_gap_into_its_band():
    tuner = RateControl(min_rate=0.1, max_rate=0.3, search_cycles=40, step=0.2)
    run = run_toy(toy_rules(Tempering([100, 105, 400], tuner)), oscillators(60), 1200)
    samples = run.samples()
    rates = np.nanmean(samples.swap_probability[700:], axis=0)
    assert np.all((rates > 0.1) & (rates < 0.3))
    assert not samples.production.any()
    assert [note["cycle"] for note in run.notes] == list(range(40, 1200, 40))
    assert run.snapshot.overall_lowest.energy == samples.potential_energy.min()


@pytest.mark.parametrize("tuner", [None, EqualRejection(share=0.5), RateControl(search_cycles=30)], ids=str)
def test_replication_puts_the_best_conformation_at_the_top(tuner):
    toy, starts = oscillators(12), {}

    def watched(segment, random):
        starts[segment.cycle, segment.replica] = 0.5 * np.sum(segment.positions**2)
        return toy(segment, random)

    method = Tempering([300, 310, 500], tuner, replication_interval="20 ps")
    run = run_toy(toy_rules(method, multiplex=2), watched, 100)
    samples = run.samples()
    for (cycle, replica), start in starts.items():
        if cycle % 20 == 0 < cycle and samples.state[cycle, replica] == 2:
            assert start == pytest.approx(samples.potential_energy[:cycle].min())
        elif cycle:
            assert start == pytest.approx(samples.potential_energy[cycle - 1, replica])
    assert [note["cycle"] for note in run.notes if note["kind"] == "replication"] == [20, 40, 60, 80]
    assert not samples.production.any()
    assert (samples.temperature[-1, 1] != 310) == (tuner is not None)


def test_a_description_tells_why_a_run_is_a_search():
    def reason(*tuner, **options):
        return search_reason(Tempering([300, 350, 400], *tuner, **options).describe())

    assert reason() is None
    assert reason(Feedback()) is None
    assert "rate control" in reason(RateControl())
    assert "replication" in reason(Feedback(), replication_interval=10)
