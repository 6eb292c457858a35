"""A program that was written against a release keeps working. The files beside this one are never rewritten."""

import json
from pathlib import Path

import pytest

from support.interface import interface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def breaks(released, now):
    found = [f"{kind}: {name}" for kind in ("names", "job keys") for name in released[kind] if name not in now[kind]]
    for kind in ("members", "flags"):
        for owner, names in released[kind].items():
            found += [f"{owner}: {name}" for name in names if name not in now[kind].get(owner, ())]
    calls = released["calls"].items()
    return found + [f"{name}{old}" for name, old in calls if not accepts(now["calls"].get(name), old)]


def accepts(new, old):
    """Whether every call that fitted the old parameters fits the new ones, and means the same."""
    if new is None:
        return False

    def kept(before, after):
        return after == before or ("=" not in before and after.startswith(f"{before}="))

    in_order = [each for each in old if not each.startswith("*")]
    added = [after for after in new if not any(kept(before, after) for before in old)]
    return (
        all(map(kept, in_order, new))
        and all(any(kept(before, after) for after in new) for before in old)
        and all("=" in each or each.startswith("**") for each in added)
    )


def test_names_arguments_flags_and_job_keys_are_kept(released):
    assert breaks(released, interface()) == []


@pytest.mark.parametrize(
    "harm",
    [
        lambda now: now["job keys"].remove("tmin"),
        lambda now: now["flags"]["resume"].remove("--time"),
        lambda now: now["members"]["Progress"].remove("round_trips"),
        lambda now: now["calls"]["geometric"].reverse(),
        lambda now: now["calls"]["Result.verdict"].append("*strict"),
        lambda now: now["calls"].update(Dynamics=["*timestep=None", "*friction=2.0", "*steps_per_cycle=250"]),
    ],
)
def test_each_kind_of_break_is_noticed(released, harm):
    harm(now := interface())
    assert len(breaks(released, now)) == 1
