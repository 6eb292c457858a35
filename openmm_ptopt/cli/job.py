"""A job: every setting of `ptopt run`. Each field is a key of a job file and, with dashes, a flag."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from openmm_ptopt import units
from openmm_ptopt.methods.tuning import DEFAULT_TUNER


def _split(value: object) -> object:
    """A list from a list, from one value, or from text with commas."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value if isinstance(value, list) else [value]


def _split_temperatures(value: object) -> object:
    """Also at the spaces in "300 330", but not at that in "300 K"."""
    return _split(re.sub(r"(?<=[\dK])\s+(?=\d)", ",", value) if isinstance(value, str) else value)


def _no_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _quantity(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda value, info: dimension.positive(value, info.field_name))


def _settling(value: object) -> float:
    return units.picoseconds(value, "settling_time")  # unlike other times it may be zero


def _key(description: str, default: Any = None, shown: str | None = None) -> Any:
    return Field(default, description=description, json_schema_extra={"metavar": shown})


Time = Annotated[float, Field(le=10**12), _quantity(units.picoseconds)]  # a second, which no run reaches
ClockTime = Annotated[float, _quantity(units.seconds)]
Temperature = Annotated[float, _quantity(units.kelvin)]
Rate = Annotated[float, _quantity(units.per_picosecond)]
Pressure = Annotated[float, _quantity(units.bar)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_no_switch)]
Ladder = Annotated[list[Temperature], BeforeValidator(_split_temperatures)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_switch)]
Number = Annotated[float, BeforeValidator(_no_switch)]
Listed = BeforeValidator(_split)
_lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class ResumeOptions(BaseModel):
    """What may differ each time that a run is resumed."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    time: Time | None = _key("The length that each replica is to reach in all, such as 10ns.", shown="TIME")
    target_error: Number | None = _key(
        "Run until the populations have this error, such as 0.05. --time is then a cap.", shown="X"
    )
    wall_time: ClockTime | None = _key("Stop, resumable, after this much clock time, such as 2h.", shown="TIME")
    checkpoint_interval: ClockTime = _key("Clock time between checkpoints. Default: 10s.", 10.0, "TIME")
    timestep: Time | None = _key("Such as 2fs. Default: from the constraints and hydrogen masses.", shown="TIME")
    platform: str | None = _key("CUDA, HIP, OpenCL, CPU or Reference. Default: a GPU, else CPU.", shown="NAME")
    devices: Annotated[list[Index], Listed] | None = _key("The GPUs to use, such as 0,1. Default: all.", shown="LIST")
    precision: str | None = _key("On a GPU: single, mixed or double. Default: mixed.", shown="NAME")
    workers: Count | None = _key("Threads (under MPI, of each rank). Default: one a GPU, else one a core.", shown="N")


class Job(ResumeOptions):
    input: str | None = _key("A sequence, a structure file or a PDB ID.")
    out: Path | None = _key("The run directory, which must be new or empty.", shown="DIR")
    reference: str | None = _key("A structure file or a PDB ID to measure the RMSD from.", shown="FILE")
    seed: Index | None = _key("Fixes all random numbers. Default: drawn, and recorded.", shown="N")

    temperatures: Ladder | None = _key("The ladder, such as 280,300,330.", shown="LIST")
    replicas: Count | None = _key("The number of temperatures. Default: from the molecule's size.", shown="N")
    tmin: Temperature = _key("The lowest temperature. Default: 280.", 280.0, "K")
    tmax: Temperature = _key("The highest temperature. Default: 500.", 500.0, "K")

    guided: bool | None = _key("Upper rungs pull towards the folds that are found. Default: only with a target.")

    tune: Annotated[Literal["none", "feedback", "overlap", "rejection", "rate"], _lower] | None = _key(
        f"none, feedback, overlap, rejection or rate. Default: {DEFAULT_TUNER}; none with --temperatures or guides.",
        shown="NAME",
    )
    tune_share: Number | None = _key("The largest share of the run to spend on tuning. Default: 0.25.", shown="X")
    tune_tolerance: Number | None = _key("How nearly tuning must converge.", shown="X")
    tune_min_round_trips: Count | None = _key("feedback: the trips that a round needs. Default: 10.", shown="N")
    tune_overlap: Number | None = _key("overlap: the overlap for which a count is suggested.", shown="X")
    tune_restart: bool | None = _key("overlap: restart each round from stored frames. Default: yes.")
    tune_min_rate: Number | None = _key("rate: the lowest exchange rate. Default: 0.005.", shown="X")
    tune_max_rate: Number | None = _key("rate: the highest exchange rate. Default: 0.02.", shown="X")
    tune_step: Number | None = _key("rate: the share by which a gap changes. Default: 0.1.", shown="X")
    tune_ceiling: Temperature | None = _key("rate: the highest temperature. Default: 1000.", shown="K")
    tune_search_cycles: Count | None = _key("rate: the cycles between changes. Default: 100.", shown="N")
    replication_interval: Time | None = _key("Copy the best structure to the top this often: a search.", shown="TIME")

    fragment_lengths: Annotated[list[Count], Listed] | None = _key(
        "Heat drawn fragments of these lengths, such as 2,6.", shown="LIST"
    )
    fragment: Any = _key("Heat these residues, numbered as in the file: 12-18, A:52-60 or solute.", shown="RANGE")
    region: Any = _key("Draw fragments within these residues only.", shown="RANGE")
    hold_time: Time | None = _key("How long drawn fragments take part in swaps.", shown="TIME")
    settling_time: Annotated[float, BeforeValidator(_settling)] | None = _key(
        "The time without swaps after fragments move.", shown="TIME"
    )
    exact: bool | None = _key("Each replica carries its own drawn fragment, so that they move with no bias.")
    adaptive: bool | None = _key("Adapt a short and a long fragment length.")
    adapt_ratio: Number | None = _key("The factor by which one length must lead the other.", shown="X")
    adapt_step: Count | None = _key("The residues by which a length changes.", shown="N")
    adapt_period: Count | None = _key("The draws between changes of length.", shown="N")
    terms: Annotated[str, _lower] | None = _key("Scale all of a fragment's terms, or the soft ones.", shown="all|soft")
    unscaled: Annotated[list[str], Listed] | None = _key("Forces to leave unscaled, such as restraints.", shown="LIST")

    umbrella: Annotated[list[str], Listed] | None = _key(
        "Windows over a coordinate, or a grid over two: 'phi 4' or 'distance 1:CA 10:CA 5..25 A'.", shown="TEXT"
    )
    windows: Annotated[list[Count], Listed] | None = _key("umbrella: how many, for each coordinate.", shown="N")

    repeats: Count | None = _key("Independent ladders, for the errors. Default: 1, or 6 with a target.", shown="R")
    starts: Annotated[list[str], Listed] | None = _key("Structure files or PDB IDs to begin from.", shown="LIST")
    multiplex: Count = _key("Replicas at each temperature. Default: 1.", 1, "M")
    asynchronous: bool = _key("Pair replicas as they finish. Not reproducible, and slightly biased on CPUs.", False)
    steps_per_cycle: Count | None = _key("Steps between swaps. Default: 250, or 25 with guides.", shown="N")
    friction: Rate | None = _key("Default: 1/ps, or 4/ps with guides.", shown="RATE")
    pressure: Pressure | None = _key("Such as 1bar, in a periodic System. Default: its barostat's.", shown="P")
    moves: Annotated[Any, _lower] = _key(
        "Monte Carlo trials a cycle. Default: none, or auto with isomers or guides.", shown="auto|none|N"
    )
    isomers: Annotated[str, _lower] = _key(
        "Peptide bonds that may turn cis. Default: none.", "none", "none|proline|all"
    )
    frame_interval: Time | None = _key("Time between stored frames. Default: 10ps, or 2ps with guides.", shown="TIME")
    minimize: bool = _key("Minimise the energy first. Default: yes.", True)


ADAPT_KEYS = ("adapt_ratio", "adapt_step", "adapt_period")
DRAWING_KEYS = ("fragment_lengths", "region", "hold_time", "settling_time", "exact", "adaptive", *ADAPT_KEYS)
FRAGMENT_KEYS = (*DRAWING_KEYS, "fragment", "terms", "unscaled")
TUNER_KEYS = tuple(key for key in Job.model_fields if key.startswith("tune_"))
LADDER_KEYS = ("replicas", "tmin", "tmax")
