"""The two append-only record files.

They are classic netCDF with 64-bit data, because HDF5 files lock out readers and break when a writer is killed.
"""

import math
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np
from netCDF4 import Dataset
from numpy.typing import NDArray

from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.settings import Settings

NETCDF_FORMAT: Final = "NETCDF3_64BIT_DATA"
netcdf_lock = threading.RLock()  # the library is not thread-safe, and its binding lets other threads run


class Variable(NamedTuple):
    dtype: str
    dimensions: tuple[str, ...]  # the first is the one that grows
    units: str = ""


_SAMPLES = {
    "potential_energy": Variable("f8", ("cycle", "replica"), "kJ/mol"),
    "fragment_energy": Variable("f8", ("cycle", "replica"), "kJ/mol"),
    "kinetic_energy": Variable("f4", ("cycle", "replica"), "kJ/mol"),
    "state": Variable("i4", ("cycle", "replica")),
    "retries": Variable("i1", ("cycle", "replica")),
    "temperature": Variable("f8", ("cycle", "state"), "K"),
    "scale": Variable("f8", ("cycle", "state")),
    "fragment": Variable("i4", ("cycle", "state", "bound")),
    "swap_probability": Variable("f4", ("cycle", "pair")),
    "production": Variable("i1", ("cycle",)),
    "energy_shift": Variable("f8", ("cycle", "replica", "state"), "kJ/mol"),
    "volume": Variable("f8", ("cycle", "replica"), "nm^3"),
    "label": Variable("i4", ("cycle", "replica")),
    "residue_energy": Variable("f4", ("cycle", "replica", "residue"), "kJ/mol"),
}
_FRAMES = {
    "cycle": Variable("i8", ("frame",)),
    "positions": Variable("f4", ("frame", "replica", "atom", "xyz"), "nm"),
    "box": Variable("f8", ("frame", "replica", "vector", "xyz"), "nm"),
}


def variables_of(settings: Settings) -> dict[str, dict[str, Variable]]:
    """For each record file, the variables that this run has. What it does not use takes no room."""
    pressed = settings.pressure is not None
    shifted = bool(settings.parameters or settings.guide_torsions)
    used = {"energy_shift": shifted, "volume": pressed, "box": pressed, "label": settings.labelled}
    used["residue_energy"] = settings.recorded_residues > 0
    return {
        file: {name: variable for name, variable in variables.items() if used.get(name, True)}
        for file, variables in ((layout.SAMPLES, _SAMPLES), (layout.FRAMES, _FRAMES))
    }


def create_records(path: Path, variables: Mapping[str, Variable], settings: Settings) -> None:
    sizes = _sizes(settings)
    with netcdf_lock:
        dataset = Dataset(path.name, "w", format=NETCDF_FORMAT, memory=1)
        for name, variable in variables.items():
            for dimension in variable.dimensions:
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, sizes.get(dimension))
            created = dataset.createVariable(name, variable.dtype, variable.dimensions)
            if variable.units:
                created.units = variable.units
        content = bytes(dataset.close())
    layout.replace_file(path, content)


def open_records(path: Path, *, writable: bool = False) -> Dataset:
    with netcdf_lock:
        with layout.reading(path):
            dataset = Dataset(path, "r+" if writable else "r")
        dataset.set_auto_maskandscale(False)
        if writable:
            dataset.set_fill_off()
    return dataset


def read(dataset: Dataset, name: str, index: Any) -> NDArray[Any]:
    with netcdf_lock:
        return np.asarray(dataset[name][index])


def read_samples(dataset: Dataset, start: int, stop: int, settings: Settings) -> Samples:
    arrays = {name: read(dataset, name, slice(start, stop)) for name in variables_of(settings)[layout.SAMPLES]}
    arrays["production"] = arrays["production"].astype(bool)
    arrays["swap_probability"] = arrays["swap_probability"][:, : len(settings.grid.pairs)].astype(float)
    return Samples(**arrays)


def write_samples(dataset: Dataset, start: int, samples: Samples) -> None:
    for name, values in samples.arrays.items():
        dataset[name][start : start + len(samples)] = values.astype(_SAMPLES[name].dtype) if values.size else np.nan


def expected_bytes(settings: Settings, cycles: int) -> int:
    """About how large the directory will be after so many cycles."""
    sizes, files = _sizes(settings), variables_of(settings)

    def record(variables: Mapping[str, Variable]) -> int:
        shapes = ((each.dtype, [sizes[name] for name in each.dimensions[1:]]) for each in variables.values())
        return sum(np.dtype(dtype).itemsize * math.prod(shape) for dtype, shape in shapes)

    checkpoint_and_system = (48 * settings.replicas + 1200) * settings.atoms
    records = cycles * record(files[layout.SAMPLES]) + settings.frames_in(cycles) * record(files[layout.FRAMES])
    return records + checkpoint_and_system


def _sizes(settings: Settings) -> dict[str, int]:
    return {
        "replica": settings.replicas,
        "state": settings.grid.size,
        "pair": max(len(settings.grid.pairs), 1),  # to netCDF, a size of zero means a dimension that grows
        "bound": 2,
        "residue": settings.recorded_residues,
        "atom": settings.atoms,
        "vector": 3,
        "xyz": 3,
    }
