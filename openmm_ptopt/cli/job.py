"""A job: every setting of `ptopt run`. Each field is a key of a job file and, with dashes, a flag."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from openmm_ptopt import units


def _split(value: object) -> object:
    """A list from a list, from one value, or from text with commas."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value if isinstance(value, list) else [value]


def _no_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _quantity(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda value, info: dimension.positive(value, info.field_name))


def _key(description: str, default: Any = None, shown: str | None = None) -> Any:
    return Field(default, description=description, json_schema_extra={"metavar": shown})


Time = Annotated[float, _quantity(units.picoseconds)]
ClockTime = Annotated[float, _quantity(units.seconds)]
Temperature = Annotated[float, _quantity(units.kelvin)]
Rate = Annotated[float, _quantity(units.per_picosecond)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_no_switch)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_switch)]
Listed = BeforeValidator(_split)


class Sitting(BaseModel):
    """What may differ each time that a run is resumed."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    time: Time | None = _key("The length that each replica is to reach in all, such as 10ns.", shown="TIME")
    wall_time: ClockTime | None = _key("Stop, resumable, after this much clock time, such as 2h.", shown="TIME")
    checkpoint_interval: ClockTime = _key("Clock time between checkpoints. Default: 10s.", 10.0, "TIME")
    timestep: Time | None = _key("Such as 2fs. Default: from the constraints and hydrogen masses.", shown="TIME")
    platform: str | None = _key("CUDA, HIP, OpenCL, CPU or Reference. Default: a GPU, else CPU.", shown="NAME")
    devices: Annotated[list[Index], Listed] | None = _key("The GPUs to use, such as 0,1. Default: all.", shown="LIST")
    precision: str | None = _key("On a GPU: single, mixed or double. Default: mixed.", shown="NAME")
    workers: Count | None = _key("Worker threads. Default: one for each GPU, else for each core.", shown="N")


class Job(Sitting):
    input: str | None = _key("A sequence, a structure file or a PDB ID.")
    out: Path | None = _key("The run directory, which must be new or empty.", shown="DIR")
    reference: str | None = _key("A structure file or a PDB ID to measure the RMSD from.", shown="FILE")
    seed: Index | None = _key("Fixes all random numbers. Default: drawn, and recorded.", shown="N")

    temperatures: Annotated[list[Temperature], Listed] | None = _key("The ladder, such as 280,300,330.", shown="LIST")
    replicas: Count | None = _key("The number of temperatures. Default: from the molecule's size.", shown="N")
    tmin: Temperature = _key("The lowest temperature. Default: 280.", 280.0, "K")
    tmax: Temperature = _key("The highest temperature. Default: 500.", 500.0, "K")

    multiplex: Count = _key("Replicas at each temperature. Default: 1.", 1, "M")
    asynchronous: bool = _key("Pair replicas as they finish. Not reproducible.", False)
    steps_per_cycle: Count = _key("Steps between swaps. Default: 250.", 250, "N")
    friction: Rate = _key("Default: 1/ps.", 1.0, "RATE")
    frame_interval: Time = _key("Time between stored frames. Default: 10ps.", 10.0, "TIME")
    minimize: bool = _key("Minimise the energy first. Default: yes.", True)
