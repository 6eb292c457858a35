"""What a run was started with."""

import json
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from openmm_ptopt.errors import InputError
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

    @property
    def replicas(self) -> int:
        return self.grid.size * self.multiplex

    @property
    def cycle_time(self) -> float:
        return self.timestep * self.steps_per_cycle

    def frames_in(self, cycles: int) -> int:
        """A frame is stored at the end of cycle 0, and of every `cycles_per_frame`-th after it."""
        return -(-cycles // self.cycles_per_frame)


def write_settings(directory: Path, settings: Settings) -> None:
    content = {"format": layout.FORMAT_VERSION} | asdict(settings)
    layout.replace_file(directory / layout.SETTINGS, json.dumps(content, indent=2).encode())


@cache
def _validator() -> TypeAdapter[Settings]:
    return TypeAdapter(Settings)


def read_settings(directory: Path) -> Settings:
    path = directory / layout.SETTINGS
    with layout.reading(path):
        content = json.loads(path.read_bytes())
        version = content.pop("format")
        if version > layout.FORMAT_VERSION:
            raise InputError(
                f"The run directory {directory} has format {version}, and this release reads up to format "
                f"{layout.FORMAT_VERSION}. Nothing was changed. Upgrade openmm-ptopt to open it."
            )
        return _validator().validate_python(content)
