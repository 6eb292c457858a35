"""Tells sequences, files and PDB IDs apart."""

from pathlib import Path

import numpy as np
from openmm import app, unit


def load_structure(source: str | Path, *, base: Path = Path()) -> tuple[app.Topology, np.ndarray]:
    path = str(base / source)
    file = app.PDBxFile(path) if path.endswith(".cif") else app.PDBFile(path)
    return file.topology, np.array(file.positions.value_in_unit(unit.nanometer))
