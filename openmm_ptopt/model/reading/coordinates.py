"""The coordinates that go with a file which has none of its own."""

from pathlib import Path

import numpy as np
from openmm import app, unit

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.reading.scratch import scratch_file
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.model.reading.trajectories import Frame, read_trajectory_frame, trajectory_format
from openmm_ptopt.text import decode, expand_home, is_file, read_bytes


def coordinates_file(source: Source, options: Preparation, base: Path, suffixes: tuple[str, ...]) -> Path:
    """The file of coordinates: the one that was named, or the only one with the same stem."""
    if options.coordinates is not None:
        return base / expand_home(options.coordinates)
    found = files_beside(source, suffixes)
    if len(found) != 1:
        example = found[0].name if found else source.stem + suffixes[0]
        raise InputError(
            f"{source.name} has no coordinates of its own. Name the file that has them, as in "
            f"{option('coordinates', example)}."
        )
    return found[0]


def files_beside(source: Source, suffixes: tuple[str, ...]) -> list[Path]:
    return list(filter(is_file, (Path(source.name).with_name(source.stem + suffix) for suffix in suffixes)))


def read_coordinates(source: Source, atoms: int, path: Path, options: Preparation) -> Frame:
    """From a trajectory, a structure file or Amber's restart file, for the source's so many atoms in their order."""
    if trajectory_format(path):
        options.refuse([] if source.is_structure else ["model"], f"{path.name}, which is a trajectory and has frames")
        frame = read_trajectory_frame(path, options.frame)
    else:
        options.refuse(["frame"], f"{path.name}, which is no DCD, XTC, TRR or netCDF trajectory")
        frame = Frame(_single_frame(path, options), None, path.name)
    check_count(source, atoms, path, len(frame.positions))
    return frame


def check_count(source: Source, expected: int, companion: Path, count: int) -> None:
    if count != expected:
        raise InputError(
            f"{source.name} has {expected} atoms, but {companion} has {count}. Set {option('coordinates')} to the "
            "file that was saved with it."
        )


def _single_frame(path: Path, options: Preparation) -> np.ndarray:
    data = read_bytes(path)
    if not data.startswith(b"CDF"):
        text = decode(data, str(path)).replace("\N{NO-BREAK SPACE}", " ")
        if (source := Source(str(path), text)).is_structure:
            return np.array([record.position for record in source.structure(options.model).records]) / 10
        lines = [line.rstrip() for line in text.rstrip().split("\n")]
        if len(lines[-1]) % 12:
            raise InputError(f"{path} does not end with a whole number of 12 columns. Is the file cut short?")
        data = "\n".join(lines).encode("ascii", errors="replace")
    options.refuse(["model"], "an inpcrd or rst7 file, which holds one structure")
    try:
        with scratch_file(data) as copy:
            return np.array(app.AmberInpcrdFile(copy).positions.value_in_unit(unit.nanometer), dtype=float)
    except Exception:
        raise InputError(f"{path} is not a whole inpcrd or rst7 file. Save it again with LEaP or cpptraj.") from None
