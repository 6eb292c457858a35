"""Which launchers are recognised, and how ranks divide a node. The GPUs are made up."""

import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.engine import devices, fallback
from openmm_ptopt.workers.hardware import Hardware
from openmm_ptopt.workers.mpi.launcher import find_launch
from openmm_ptopt.workers.node_sharing import Placement, Share

BATCH_SCRIPT = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "8", "SLURM_NPROCS": "8", "SLURM_PROCID": "0"}
STEP = BATCH_SCRIPT | {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "3"}
ALL_CORES = frozenset(range(16))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, None),
        (BATCH_SCRIPT, None),
        (STEP, (3, 8)),
        (STEP | {"SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"}, None),
        (STEP | {"SLURM_PTY_PORT": "4000"}, (3, 8)),
        (STEP | {"SLURM_PTY_PORT": "4000", "SLURM_PROCID": "0", "SLURM_TASK_PID": "own"}, (0, 8)),
        (STEP | {"PTOPT_MPI": "0"}, None),
        (STEP | {"PMI_SIZE": "1", "PMI_RANK": "0"}, None),
        (STEP | {"PMI_SIZE": "32", "PMI_RANK": "20"}, (20, 32)),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "1", "PMIX_RANK": "1"}, (1, 4)),
        ({"PMIX_RANK": "2"}, (2, None)),
        ({"PMI_SIZE": ""}, None),
    ],
)
def test_a_launcher_is_told_by_its_variables(monkeypatch, variables, expected):
    monkeypatch.setattr("os.environ", {k: v.replace("own", str(os.getpid())) for k, v in variables.items()})
    launch = find_launch()
    assert (launch and launch[:2]) == expected


def mapping(monkeypatch, placements, gpus, **choices):
    """For each rank, the number of each thread's GPU, or None for a thread on the CPU."""
    listed = [{"DeviceName": "Made-up", "DeviceIndex": str(index)} for index in range(gpus)]
    monkeypatch.setattr(devices, "_listed", lambda platform: listed if platform == "CUDA" else [])
    monkeypatch.setattr(fallback, "_fault", lambda _: None)
    monkeypatch.setattr(fallback, "load_failure", lambda _: "")
    chosen = [Hardware(**choices).local_devices(Share.of(rank, placements)) for rank in range(len(placements))]
    return [[int(device.properties["DeviceIndex"]) if device.batches else None for device in each] for each in chosen]


@pytest.mark.parametrize(
    ("hosts", "choices", "expected"),
    [
        ("aaaabbbb", {}, [[0], [1], [2], [3]] * 2),
        ("abab", {}, [[0, 2], [0, 2], [1, 3], [1, 3]]),
        ("ab", {}, [[0, 1, 2, 3]] * 2),
        ("aaaaaa", {}, [[0], [1], [2], [3], [0], [1]]),
        ("aabb", {"devices": [3, 1]}, [[3], [1]] * 2),
        ("aa", {"workers": 1}, [[0], [1]]),
    ],
)
def test_ranks_take_gpus_by_their_rank_on_the_node(monkeypatch, hosts, choices, expected):
    assert mapping(monkeypatch, [Placement(host, ALL_CORES) for host in hosts], 4, **choices) == expected


@pytest.mark.parametrize("variable", ["CUDA_VISIBLE_DEVICES", "SLURM_STEP_GPUS"])
def test_ranks_that_were_given_gpus_of_their_own_use_them_all(monkeypatch, variable):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0,1")  # as each task has it under cgroups
    placements = []
    for visible in ("0,1", "2,3"):
        monkeypatch.setenv(variable, visible)
        placements.append(Placement.here())
    assert mapping(monkeypatch, placements, 2) == [[0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("masks", "threads"),
    [([ALL_CORES] * 3, [5] * 3), ([range(6), range(6, 8)], [6, 2]), ([range(6)] * 2 + [[7]] * 2, [3, 3, 1, 1])],
)
def test_ranks_keep_to_their_share_of_the_cores(monkeypatch, masks, threads):
    placements = [Placement("a", frozenset(mask)) for mask in masks] + [Placement("b", ALL_CORES)]
    assert mapping(monkeypatch, placements, 0) == [[None] * count for count in [*threads, 16]]


@given(st.integers(1, 9), st.integers(1, 9))
def test_every_gpu_is_used_and_none_is_shared_without_need(ranks, gpus):
    taken = [Share(1, turn, ranks).gpus(range(gpus)) for turn in range(ranks)]
    users = [sum(gpu in each for each in taken) for gpu in range(gpus)]
    assert all(taken)
    assert min(users) >= 1
    assert max(users) == -(-ranks // gpus)
