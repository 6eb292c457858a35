"""Tuning through real run directories."""

import pytest

import openmm_ptopt as pt
from openmm_ptopt.methods.tuning import EqualRejection, Feedback, Overlap, Proposal, RateControl, Tuner
from openmm_ptopt.storage.reader import RunReader
from support.systems import assert_same_run, dipeptide

LADDER = (280, 290, 500)
CYCLE = 0.02
HARDWARE = {"platform": "CPU", "workers": 1}


class Midpoint(Tuner):
    share = 0.8

    def tune(self, rounds):
        low, middle, high = rounds[-1].temperatures
        return Proposal([low, (middle + high) / 2, high])


def run(directory, method, cycles, stop_at=None):
    options = {"dynamics": pt.Dynamics(steps_per_cycle=5), "seed": 3, "frame_interval": 2 * CYCLE, "minimize": False}
    with pt.ReplicaExchange(dipeptide(), method, directory, **options, **HARDWARE) as exchange:
        exchange.reporters.append(lambda _: exchange.progress.cycle == stop_at and exchange.stop())
        exchange.run(cycles * CYCLE)


@pytest.mark.parametrize(
    ("method", "stop_at"),
    [
        (pt.Tempering(LADDER, Feedback(share=0.8)), 50),
        (pt.Tempering(LADDER, Overlap(share=0.8)), 15),
        (pt.Tempering(LADDER, EqualRejection(share=0.8)), 26),
        (pt.Tempering(LADDER, RateControl(search_cycles=20), replication_interval=30 * CYCLE), 45),
        (pt.Tempering(LADDER, Midpoint()), 50),
    ],
    ids=["feedback", "overlap", "rejection, between rounds", "search", "own"],
)
def test_a_resume_in_mid_round_changes_nothing(tmp_path, method, stop_at):
    run(tmp_path / "whole", method, 100)
    run(tmp_path / "parts", method, 100, stop_at)
    assert RunReader(tmp_path / "parts").cycles == stop_at
    own = Midpoint() if method.describe()["tuner"]["name"] == "Midpoint" else None
    with pt.ReplicaExchange.resume(tmp_path / "parts", tuner=own, **HARDWARE) as exchange:
        exchange.run()
    assert_same_run(tmp_path / "whole", tmp_path / "parts")
    whole = RunReader(tmp_path / "whole")
    assert whole.notes == RunReader(tmp_path / "parts").notes
    assert whole.samples().temperature[-1, 1] != LADDER[1]


def test_a_resume_needs_the_same_tuner(tmp_path):
    run(tmp_path / "own", pt.Tempering(LADDER, Midpoint()), 2)
    run(tmp_path / "stored", pt.Tempering(LADDER, Feedback()), 2)
    for tuner in (None, Feedback()):
        with pytest.raises(pt.InputError, match=r"resume\(directory, tuner=Midpoint\(\)\)"):
            pt.ReplicaExchange.resume(tmp_path / "own", tuner=tuner, **HARDWARE)
    with pytest.raises(pt.InputError, match="started with the tuner Feedback"):
        pt.ReplicaExchange.resume(tmp_path / "stored", tuner=Overlap(), **HARDWARE)
    pt.ReplicaExchange.resume(tmp_path / "stored", tuner=Feedback(), **HARDWARE).close()
