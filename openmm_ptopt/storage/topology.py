"""A topology with positions, as JSON. A PDB file would lose bonds, long names and atoms without an element."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openmm.app import Element, Topology

from openmm_ptopt.arrays import Floats
from openmm_ptopt.storage import layout


class StoredMolecule(NamedTuple):
    topology: Topology
    positions: Floats  # nm


def write_molecule(path: Path, molecule: StoredMolecule) -> None:
    topology = molecule.topology
    box = topology.getPeriodicBoxVectors()
    content = {
        "chains": [chain.id for chain in topology.chains()],
        "residues": [[r.name, r.chain.index, r.id, r.insertionCode] for r in topology.residues()],
        "atoms": [[a.name, a.element and a.element.symbol, a.residue.index, a.id] for a in topology.atoms()],
        "bonds": [[a.index, b.index] for a, b in topology.bonds()],
        "box": None if box is None else np.array(box._value).tolist(),
        "positions": molecule.positions.tolist(),
    }
    layout.replace_file(path, json.dumps(content, default=str).encode())


def read_molecule(path: Path) -> StoredMolecule:
    with layout.reading(path):
        content = json.loads(path.read_bytes())
        topology = Topology()
        chains = [topology.addChain(label) for label in content["chains"]]
        residues = [topology.addResidue(name, chains[chain], *label) for name, chain, *label in content["residues"]]
        atoms = [
            topology.addAtom(name, symbol and Element.getBySymbol(symbol), residues[residue], label)
            for name, symbol, residue, label in content["atoms"]
        ]
        for first, second in content["bonds"]:
            topology.addBond(atoms[first], atoms[second])
        topology.setPeriodicBoxVectors(content["box"])
        return StoredMolecule(topology, np.array(content["positions"], dtype=float).reshape(len(atoms), 3))
