"""What the formats share that bring their own parameters, and take their coordinates from a second file."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.text import expand_home, is_file

CHEMISTRY_OPTIONS = ("forcefield", "ph", "model", "chains", "drop", "keep", "substitute", "gaps")


class Parts(NamedTuple):
    topology: app.Topology
    system: openmm.System
    positions: np.ndarray
    notes: list[str]


def coordinates_file(source: Source, options: Preparation, base: Path, suffixes: tuple[str, ...]) -> Path:
    """The file of coordinates: the one that was named, or the only one with the same stem."""
    if options.coordinates is not None:
        return base / expand_home(options.coordinates)
    beside = [Path(source.name).with_name(source.stem + suffix) for suffix in suffixes]
    found = [path for path in beside if is_file(path)]
    if len(found) != 1:
        raise InputError(
            f"{source.name} has no coordinates of its own. Name the file that has them, as in "
            f"{option('coordinates', (found or beside)[0].name)}."
        )
    return found[0]


def check_count(source: Source, expected: int, companion: Path, count: int) -> None:
    if count != expected:
        raise InputError(
            f"{source.name} has {expected} atoms, but {companion} has {count}. Set {option('coordinates')} to the "
            "file that was saved with it."
        )
