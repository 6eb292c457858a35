"""One frame of a binary trajectory, through MDTraj."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.options import option
from openmm_ptopt.text import is_file

_XDR_MARKS = {(1995).to_bytes(4, "big"): "XTC", (2023).to_bytes(4, "big"): "XTC", (1993).to_bytes(4, "big"): "TRR"}


class Frame(NamedTuple):
    positions: Floats  # nm
    box: Floats | None
    origin: str  # for notes


def trajectory_format(path: Path) -> str | None:
    """DCD, XTC, TRR or NetCDF, by the file's first bytes; None if it is no trajectory, or cannot be read."""
    if not is_file(path):  # a pipe can be read only once
        return None
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return None
    if start.startswith(b"CDF"):
        return "NetCDF" if b"\0\0\0\x05frame" in start and b"AMBERRESTART" not in start else None
    return "DCD" if start[4:8] == b"CORD" else _XDR_MARKS.get(start[:4])


def read_trajectory_frame(path: Path, number: int | None) -> Frame:
    """The frame with this number, which counts from 1, or back from -1."""
    import mdtraj

    kind, number = trajectory_format(path), number or 1
    try:
        with getattr(mdtraj.formats, f"{kind}TrajectoryFile")(str(path)) as file:
            count = len(file)
            if abs(number) > count:
                raise InputError(f"{path} has {count} frames, so no frame {number}. Change {option('frame')}.")
            index = number - 1 if number > 0 else count + number
            topology = mdtraj.Topology()  # MDTraj converts units and boxes only for atoms that have a topology
            residue = topology.add_residue("UNK", topology.add_chain())
            for _ in range(file.read(1)[0].shape[1]):
                topology.add_atom("X", None, residue)
            file.seek(index)
            frame = file.read_as_traj(topology, n_frames=1)
            positions, boxes = frame.xyz[0].astype(float), frame.unitcell_vectors
    except InputError:
        raise
    except Exception as error:  # each format has errors of its own
        raise InputError(f"Cannot read {path} as a {kind} trajectory ({error}). Is it cut short?") from None
    box = None if boxes is None else np.array(boxes[0], dtype=float)
    return Frame(positions, box, f"frame {index + 1} of {count} in {path.name}")
