"""The molecule to simulate."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.model.extended import build_extended
from openmm_ptopt.model.forcefield import create_system
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.model.sequence import parse_sequence
from openmm_ptopt.model.sources import load_structure


class Model:
    """A topology, a System of stock forces and the positions to start from."""

    def __init__(
        self,
        topology: app.Topology,
        system: openmm.System,
        positions: Any,
        *,
        name: str = "molecule",
        notes: Iterable[str] = (),
    ) -> None:
        self.topology, self.system, self.name, self.notes = topology, system, name, tuple(notes)
        plain = positions.value_in_unit(unit.nanometer) if unit.is_quantity(positions) else positions
        self.positions = unit.Quantity(np.array(plain, dtype=float), unit.nanometer)

    @classmethod
    def from_sequence(cls, text: str, **options: Any) -> Self:
        preparation = Preparation.of(options)
        sequence = parse_sequence(text)
        molecule = build_extended(sequence.residues, preparation.ph)
        topology, positions = molecule.to_openmm()
        return cls(topology, create_system(topology, preparation, Path()), positions, name=str(sequence))

    @classmethod
    def from_file(cls, path: str | Path, **options: Any) -> Self:
        topology, positions = load_structure(path)
        topology.setPeriodicBoxVectors(None)
        return cls(topology, create_system(topology, Preparation.of(options), Path()), positions, name=Path(path).stem)

    def write_pdb(self, path: str | Path) -> None:
        app.PDBFile.writeFile(self.topology, self.positions, str(path), keepIds=True)


def load_model(source: str, *, base: Path = Path(), **options: Any) -> Model:
    return Model.from_file(base / source, **options) if "." in source else Model.from_sequence(source, **options)
