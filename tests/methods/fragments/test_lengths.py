from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.fragments.lengths import LengthRule, count_records
from support.fragments import run_chain


@pytest.mark.parametrize(
    ("lengths", "records", "expected"),
    [
        pytest.param((4, 10), (1, 4), [6, 10], id="long leads"),
        pytest.param((4, 10), (0, 1), [6, 10], id="long alone"),
        pytest.param((4, 10), (4, 1), [4, 8], id="short leads"),
        pytest.param((4, 10), (1, 0), [4, 8], id="short alone"),
        pytest.param((4, 10), (2, 2), [2, 12], id="level"),
        pytest.param((4, 10), (0, 0), [2, 12], id="no records"),
        pytest.param((4, 10), (1, 3), [2, 12], id="long leads by exactly the ratio"),
        pytest.param((4, 10), (3, 1), [2, 12], id="short leads by exactly the ratio"),
        pytest.param((8, 10), (0, 5), [9, 10], id="short stops below long"),
        pytest.param((9, 10), (0, 5), [9, 10], id="short stays below long"),
        pytest.param((4, 6), (5, 0), [4, 5], id="long stops above short"),
        pytest.param((4, 5), (5, 0), [4, 5], id="long stays above short"),
        pytest.param((2, 10), (1, 1), [1, 12], id="short stops at one"),
        pytest.param((4, 17), (1, 1), [2, 18], id="long stops at the chain"),
        pytest.param((1, 18), (1, 1), [1, 18], id="both stay at their bounds"),
    ],
)
def test_each_branch_and_bound(lengths, records, expected):
    assert LengthRule(ratio=3, step=2).adapted(lengths, records, longest=18) == expected


@given(st.integers(2, 30), st.integers(1, 40), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9))))
def test_no_history_breaks_the_bounds(longest, step, history):
    lengths = [1, 2]
    for records in history:
        lengths = LengthRule(step=step).adapted(lengths, records, longest)
        assert 1 <= lengths[0] < lengths[1] <= longest


class Cycles(SimpleNamespace):
    def __len__(self):
        return len(self.state)


def test_a_record_goes_to_the_column_of_the_state_that_set_it():
    energy = [[9, 12, 12, 12], [8, 12, 12, 12], [8, 12, 12, 12], [12, 7, 6, 12], [12, 12, 12, 6.5]]
    state = [[1, 0, 2, 3], [2, 0, 1, 3], [0, 1, 2, 3], [2, 0, 3, 1], [3, 2, 1, 0]]
    samples = Cycles(potential_energy=np.array(energy), state=np.array(state))
    assert count_records(samples, samples.state // 2, 2, None) == ([1, 2], 6)
    assert count_records(samples, samples.state // 2, 2, 8.5) == ([0, 2], 6)
    assert count_records(samples, samples.state // 2, 2, 5) == ([0, 0], 5)


def test_a_run_applies_the_rule_to_its_own_records_once_a_period():
    method = FragmentTempering([300, 400], [4, 8], adaptive=True, adapt_period=3, hold_time=4, settling_time=2)
    run = run_chain(method, residues=12, cycles=300, memory=0.5)
    samples = run.samples()
    assert run.notes[0] == {"kind": "lengths", "cycle": 0, "lengths": [4, 8], "records": None}
    assert len(run.notes) > 12
    assert len({tuple(note["lengths"]) for note in run.notes}) > 3
    lowest = np.inf
    for before, note in zip(run.notes, run.notes[1:], strict=False):
        period = slice(before["cycle"], note["cycle"])
        assert samples.production[period].sum() == 3 * 4
        assert (np.diff(samples.fragment[period, ::2])[..., 0] == before["lengths"]).all()
        records = [0, 0]
        for cycle in range(max(before["cycle"], 2), note["cycle"]):
            energy, state = min(zip(samples.potential_energy[cycle], samples.state[cycle], strict=True))
            records[state // 2] += energy < lowest
            lowest = min(lowest, energy)
        assert note["records"] == records
        assert note["lengths"] == LengthRule().adapted(before["lengths"], records, 12)


def test_lengths_stay_within_the_region_and_wait_for_the_warm_up():
    options = {"region": "3-7", "adapt_period": 1, "adapt_step": 9, "hold_time": 4, "settling_time": 6}
    run = run_chain(FragmentTempering([300, 400], [2, 3], adaptive=True, **options), residues=12, cycles=150)
    assert run.notes[1]["cycle"] > 6
    assert [1, 5] in [note["lengths"] for note in run.notes]
    assert (run.samples().fragment.min(), run.samples().fragment.max()) == (2, 7)
