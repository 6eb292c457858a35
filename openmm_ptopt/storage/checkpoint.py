"""The checkpoint: a snapshot of the run, and how much of each record file belongs to it."""

import json
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from netCDF4 import Dataset

from openmm_ptopt.methods.method import Json, Stage
from openmm_ptopt.methods.replica import Conformation, Replicas
from openmm_ptopt.methods.snapshot import Assessment, Snapshot
from openmm_ptopt.methods.states import Labels, States
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.records import NETCDF_FORMAT, netcdf_lock

_DIMENSIONS = {
    "positions": ("replica", "atom", "xyz"),
    "velocities": ("replica", "atom", "xyz"),
    "energy": ("replica",),
    "state": ("replica",),
    "layer": ("replica",),
    "repeat": ("replica",),
    "label": ("replica",),
    "box": ("replica", "vector", "xyz"),
    "lowest_positions": ("repeat", "atom", "xyz"),
    "lowest_box": ("repeat", "vector", "xyz"),
}
_OF_LOWEST = ("positions", "box")
_OF_RUN = ("cycle", "planned_cycles", "target_cycles", "target_error", "wall_seconds")


class Checkpoint(NamedTuple):
    snapshot: Snapshot
    file_sizes: dict[str, int]  # netCDF reads zeros past the end of a file, so only its size shows that it was cut


def write_checkpoint(directory: Path, checkpoint: Checkpoint) -> None:
    snapshot = checkpoint.snapshot
    arrays = snapshot.replicas.columns
    for name in _OF_LOWEST:
        if snapshot.lowest and name in arrays:
            arrays[f"lowest_{name}"] = np.array([getattr(each, name) for each in snapshot.lowest])
    run = json.dumps(_describe(checkpoint), default=lambda array: array.tolist())

    # Built in memory, so that a full disk shows as an ordinary OSError.
    with netcdf_lock:
        dataset = Dataset(layout.CHECKPOINT, "w", format=NETCDF_FORMAT, memory=1)
        dataset.set_fill_off()
        dataset.setncatts({"run": run, "checksum": _checksum(run, arrays)})
        sizes = (each for name, array in arrays.items() for each in zip(_DIMENSIONS[name], array.shape, strict=True))
        for dimension, size in dict(sizes).items():
            dataset.createDimension(dimension, size)
        variables = [dataset.createVariable(name, array.dtype, _DIMENSIONS[name]) for name, array in arrays.items()]
        for variable in variables:
            variable[:] = arrays[variable.name]
        content = bytes(dataset.close())
    layout.replace_file(directory / layout.CHECKPOINT, content)


def read_checkpoint(directory: Path) -> Checkpoint:
    path = directory / layout.CHECKPOINT
    with layout.reading(path), netcdf_lock, Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        arrays = {name: variable[:] for name, variable in dataset.variables.items()}
        if dataset.checksum != _checksum(dataset.run, arrays):
            raise layout.damaged(path, "is cut short or garbled (its checksum is wrong)")
        return _restore(json.loads(dataset.run), arrays)


def _checksum(run: str, arrays: dict[str, Any]) -> int:
    checksum = zlib.crc32(run.encode())
    for array in arrays.values():
        checksum = zlib.crc32(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data, checksum)
    return checksum


def _describe(checkpoint: Checkpoint) -> Json:
    snapshot = checkpoint.snapshot
    return {name: getattr(snapshot, name) for name in _OF_RUN} | {
        "file_sizes": checkpoint.file_sizes,
        "tally": vars(snapshot.tally),
        "stage": snapshot.stage and asdict(snapshot.stage),
        "assessment": snapshot.assessment and vars(snapshot.assessment),
        "lowest": [{"energy": each.energy, "cycle": each.cycle, "replica": each.replica} for each in snapshot.lowest],
    }


def _restore(run: Json, arrays: dict[str, Any]) -> Checkpoint:
    lowest = run.get("lowest", [])
    if isinstance(lowest, dict):  # format 1 has no repeats, and one lowest conformation
        lowest, arrays = [lowest], arrays | {"lowest_positions": arrays["lowest_positions"][np.newaxis]}
    shapes = {name: arrays[f"lowest_{name}"] for name in _OF_LOWEST if f"lowest_{name}" in arrays}
    columns = {name: np.zeros_like(arrays["state"]) for name in ("repeat", "label")}  # which format 1 lacks
    columns |= {field.name: arrays[field.name] for field in fields(Replicas) if field.name in arrays}
    snapshot = Snapshot(
        replicas=Replicas(**columns),
        tally=Tally(**_with_arrays(run["tally"])),
        stage=_stage(run["stage"]) if run.get("stage") else None,
        assessment=Assessment(**run["assessment"]) if run.get("assessment") else None,
        lowest=[
            Conformation(**facts, **{name: each[repeat] for name, each in shapes.items()})
            for repeat, facts in enumerate(lowest)
        ],
        **{name: run[name] for name in _OF_RUN if name in run},
    )
    return Checkpoint(snapshot, run["file_sizes"])


def _stage(stored: Json) -> Stage:
    labels = stored.get("labels")
    if labels is not None:
        labels = Labels(States(**_with_arrays(labels["variants"])), np.array(labels["log_weights"]))
    return Stage(**stored | {"states": States(**_with_arrays(stored["states"])), "labels": labels})


def _with_arrays(values: Json) -> Json:
    return {name: np.array(value) if isinstance(value, list) else value for name, value in values.items()}
