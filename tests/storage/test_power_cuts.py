"""Every directory that a power cut can leave opens, holds all that was committed, and resumes to the same samples."""

import os

import pytest

import openmm_ptopt as pt
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.reader import RunReader
from support.power_cuts import Disk, lay_out
from support.systems import assert_same_run, particles_in

RUN, CYCLES = "new/run", 3
HARDWARE = {"platform": "Reference", "workers": 1}


def start(directory):
    """Cycles last 1 ps. The replications write notes."""
    method = pt.Tempering([300, 400], replication_interval=2)
    options = {"dynamics": pt.Dynamics(timestep=0.05, steps_per_cycle=20), "frame_interval": 2, "seed": 1}
    return pt.ReplicaExchange(particles_in("600*(x^2+y^2+z^2)", 2), method, directory, **options, **HARDWARE)


def check_every_cut(scratch):
    disk = Disk(scratch / "disk")
    disk.root.mkdir()
    with disk.watching(), start(disk.root / RUN) as exchange:
        disk.promise = 0
        exchange.reporters.append(lambda run: setattr(disk, "promise", run.progress.cycle))
        exchange.run(CYCLES, checkpoint_interval=1e-9)  # so a cycle is committed before a reporter hears of it
    whole = RunReader(disk.root / RUN)
    assert whole.notes and set(disk.outcomes.values()) == {None, *range(CYCLES + 1)}
    cuts = []
    for number, (files, promised) in enumerate(disk.outcomes.items()):
        lay_out(files, scratch / str(number))
        directory = scratch / str(number) / RUN
        begun = (directory / "checkpoint.nc").exists() and not (directory / ".creating").exists()
        assert RunReader(directory).cycles >= (promised or 0) if begun else promised is None
        cuts.append((directory, begun))
    for directory, begun in cuts:
        exchange = pt.ReplicaExchange.resume(directory, **HARDWARE) if begun else start(directory)
        with exchange:
            assert exchange.run(CYCLES)
        assert_same_run(directory, whole.directory)
        assert RunReader(directory).notes == whole.notes


@pytest.mark.slow
def test_a_run_outlasts_a_power_cut_at_any_point(tmp_path):
    check_every_cut(tmp_path)


def sync_before_the_buffer_is_written(path, content):
    draft = path.with_name(f".{path.name}.new")
    with draft.open("wb") as file:
        file.write(content)
        os.fsync(file.fileno())
    draft.replace(path)
    layout.sync(path.parent)


@pytest.mark.parametrize("fault", ["buffer", "samples.nc", "notes.jsonl", "run", "new"])
def test_a_sync_that_is_left_out_is_found(tmp_path, monkeypatch, fault):
    sync = layout.sync
    monkeypatch.setattr(layout, "sync", lambda path: path.name == fault or sync(path))
    if fault == "buffer":
        monkeypatch.setattr(layout, "replace_file", sync_before_the_buffer_is_written)
    with pytest.raises((AssertionError, pt.InputError)):
        check_every_cut(tmp_path)
