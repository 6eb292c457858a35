"""What a run was started with."""

import json
from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from openmm_ptopt.errors import InputError, unknown_setting
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Json
from openmm_ptopt.storage import layout


@dataclass(frozen=True)
class Settings:
    name: str
    preparation: tuple[str, ...]  # the changes that were made to the user's molecule
    atoms: int
    method: Json
    grid: Grid
    multiplex: int
    asynchronous: bool
    seed: int
    timestep: float  # ps
    friction: float  # 1/ps
    steps_per_cycle: int
    cycles_per_frame: int
    versions: dict[str, str]
    # Each of these is stored only if it differs from its default, which is what a run of format 1 does.
    repeats: int = 1
    starts: int = 1  # how many conformations the run was given
    parameters: tuple[str, ...] = ()  # those of the System that the states set
    bias: tuple[str, ...] = ()  # if the states are umbrella windows, those of them at whose zero the bias vanishes
    pressure: float | None = None  # bar; the first state's
    moves: int = 0  # Monte Carlo trials for each replica and cycle
    moves_by_temperature: bool = False  # whether that is a mean, and the hot states have most
    isomers: str = "none"
    turning_bonds: tuple[str, ...] = ()  # the labels of the peptide bonds that the moves turn
    guide_torsions: tuple[tuple[int, ...], ...] = ()  # the atoms of each, in a guided run
    fold_torsions: int = 0  # how many of them, from the first, tell folds apart
    labelled: bool = False  # whether replicas carry labels
    recorded_residues: int = 0  # how many there are, in a run that records their energies
    whole_step_velocities: bool = False  # else they lag half a step behind the positions
    format: int = layout.FORMAT_VERSION  # as it was read

    @property
    def replicas(self) -> int:
        return self.grid.size * self.replicas_in_state

    @property
    def replicas_in_state(self) -> int:
        return self.multiplex * self.repeats

    @property
    def cycle_time(self) -> float:
        return self.timestep * self.steps_per_cycle

    def frames_in(self, cycles: int) -> int:
        """A frame is stored at the end of cycle 0, and of every `cycles_per_frame`-th after it."""
        return -(-cycles // self.cycles_per_frame)


def write_settings(directory: Path, settings: Settings) -> None:
    unused = {field.name for field in fields(settings) if getattr(settings, field.name) == field.default}
    content = {key: each for key, each in asdict(settings).items() if key not in unused}
    content |= {"grid": {key: each for key, each in content["grid"].items() if each}, "format": layout.FORMAT_VERSION}
    layout.replace_file(directory / layout.SETTINGS, json.dumps(content, indent=2).encode())


@cache
def _validator() -> TypeAdapter[Settings]:
    return TypeAdapter(Settings)


def read_settings(directory: Path) -> Settings:
    path = directory / layout.SETTINGS
    with layout.reading(path):
        content = json.loads(path.read_bytes())
        version = content["format"]
        if version > layout.FORMAT_VERSION:
            raise InputError(
                f"The run directory {directory} has format {version}, and this release reads up to format "
                f"{layout.FORMAT_VERSION}. Nothing was changed. Upgrade openmm-ptopt to open it."
            )
        if unknown := content.keys() - {field.name for field in fields(Settings)}:
            raise unknown_setting(repr(min(unknown)))
        return _validator().validate_python(content)
