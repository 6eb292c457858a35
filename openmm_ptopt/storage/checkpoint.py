"""The checkpoint: a snapshot of the run, and how much of each record file belongs to it."""

import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from netCDF4 import Dataset

from openmm_ptopt.methods.method import Json, Stage
from openmm_ptopt.methods.replica import Conformation, Replica
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.methods.states import States
from openmm_ptopt.methods.tally import Tally
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.records import NETCDF_FORMAT

_DIMENSIONS = {
    "positions": ("replica", "atom", "xyz"),
    "velocities": ("replica", "atom", "xyz"),
    "energy": ("replica",),
    "state": ("replica",),
    "layer": ("replica",),
    "lowest_positions": ("atom", "xyz"),
}
_OF_REPLICA = ("positions", "velocities", "energy", "state", "layer")
_OF_RUN = ("cycle", "planned_cycles", "target_cycles", "wall_seconds")


class Checkpoint(NamedTuple):
    snapshot: Snapshot
    file_sizes: dict[str, int]  # netCDF reads zeros past the end of a file, so only its size shows that it was cut


def write_checkpoint(directory: Path, checkpoint: Checkpoint) -> None:
    snapshot = checkpoint.snapshot
    arrays = {name: np.array([getattr(replica, name) for replica in snapshot.replicas]) for name in _OF_REPLICA}
    if snapshot.lowest is not None:
        arrays["lowest_positions"] = snapshot.lowest.positions
    run = json.dumps(_describe(checkpoint), default=lambda array: array.tolist())

    # Built in memory, so that a full disk shows as an ordinary OSError.
    dataset = Dataset(layout.CHECKPOINT, "w", format=NETCDF_FORMAT, memory=1)
    dataset.set_fill_off()
    dataset.setncatts({"run": run, "checksum": _checksum(run, arrays)})
    for dimension, size in zip(_DIMENSIONS["positions"], arrays["positions"].shape, strict=True):
        dataset.createDimension(dimension, size)
    variables = [dataset.createVariable(name, array.dtype, _DIMENSIONS[name]) for name, array in arrays.items()]
    for variable in variables:
        variable[:] = arrays[variable.name]
    layout.replace_file(directory / layout.CHECKPOINT, bytes(dataset.close()))


def read_checkpoint(directory: Path) -> Checkpoint:
    path = directory / layout.CHECKPOINT
    with layout.reading(path), Dataset(path) as dataset:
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
    stage, lowest = snapshot.stage, snapshot.lowest
    run = {name: getattr(snapshot, name) for name in _OF_RUN}
    run |= {"file_sizes": checkpoint.file_sizes, "tally": vars(snapshot.tally)}
    if stage is not None:
        states = {name: getattr(stage.states, name) for name in ("temperatures", "baths", "fragments")}
        run["stage"] = vars(stage) | {"states": states}
    if lowest is not None:
        run["lowest"] = {"energy": lowest.energy, "cycle": lowest.cycle, "replica": lowest.replica}
    return run


def _restore(run: Json, arrays: dict[str, Any]) -> Checkpoint:
    def with_arrays(values: Json) -> Json:
        return {name: np.array(value) if isinstance(value, list) else value for name, value in values.items()}

    labels = (arrays[name].tolist() for name in ("energy", "state", "layer"))
    stage, lowest = run.get("stage"), run.get("lowest")
    snapshot = Snapshot(
        replicas=list(map(Replica, arrays["positions"], arrays["velocities"], *labels)),
        tally=Tally(**with_arrays(run["tally"])),
        stage=stage and Stage(**stage | {"states": States(**with_arrays(stage["states"]))}),
        lowest=lowest and Conformation(arrays["lowest_positions"], **lowest),
        **{name: run[name] for name in _OF_RUN},
    )
    return Checkpoint(snapshot, run["file_sizes"])
