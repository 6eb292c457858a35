"""Runs that stay in a directory, where a second call finds them and only adds what is missing."""

import json
import os
import resource
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import openmm_ptopt as pt
from benchmarks import ROOT

Job = dict[str, Any]


def opened(directory: Path, workers: int = 1, **settings: Any) -> pt.ReplicaExchange:
    """The run in this directory, or else a new one with these settings, on the CPU."""
    if directory.exists():
        return pt.ReplicaExchange.resume(directory, platform="CPU", workers=workers)
    return pt.ReplicaExchange(directory=directory, platform="CPU", workers=workers, **settings)


def example(name: str) -> Job:
    return tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text())


def without(job: Job, *prefixes: str) -> Job:
    return {key: value for key, value in job.items() if not key.startswith(prefixes)}


def finish(job: Job, directory: Path, python: str = sys.executable, flags: Sequence[str] = ()) -> float:
    """Make the run on one core, or resume it, to its end, and return the processor seconds that it took in all.

    `flags` go to both `ptopt run` and `ptopt resume`, so new ones can extend a finished run.
    """
    directory = directory.absolute()
    account = directory.with_suffix(".cpu")
    spent = json.loads(account.read_text()) if account.exists() else {"status": None, "processor_seconds": 0.0}
    if spent["status"] != 0 or (flags and spent.get("flags") != list(flags)):
        if directory.exists() and not account.exists():
            sys.exit(f"{directory} was killed before its processor time was noted. Delete it.")
        directory.parent.mkdir(parents=True, exist_ok=True)
        action = ["resume", str(directory)] if directory.exists() else ["run", *_as_flags(job | {"out": directory})]
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENMM_CPU_THREADS"), "1")
        command, before = [python, "-m", "openmm_ptopt", *action, "--workers=1", *flags], _children_seconds()
        with subprocess.Popen(command, env=os.environ | threads | {"PYTHONPATH": ""}, cwd="/") as process:
            try:
                process.wait()
            finally:  # Ctrl-C reaches the run too, which then stops at a commit
                status, seconds = process.wait(), spent["processor_seconds"] + _children_seconds() - before
                spent = {"status": status, "processor_seconds": seconds, "flags": list(flags)}
                account.write_text(json.dumps(spent))
    if spent["status"] != 0:
        sys.exit(f"{directory} has stopped. Give the same command to go on.")
    return spent["processor_seconds"]


def first_time(times: np.ndarray, reached: np.ndarray, unit: float) -> str:
    return f"{times[reached][0] / unit:.3g}" if reached.any() else "never"


def _as_flags(job: Job) -> list[str]:
    flags = [str(job["input"])]
    for key, value in without(job, "input").items():
        text = ",".join(map(str, value)) if isinstance(value, list) else value
        flags.append(f"--{key.replace('_', '-')}" + ("" if value is True else f"={text}"))
    return flags


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
