"""What the formats share that bring their own parameters."""

from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.limits import check_atom_count
from openmm_ptopt.model.reading.sources import Source

CHEMISTRY_OPTIONS = ("ph", "chains", "drop", "keep", "substitute", "gaps", "disulfides")


class Parts(NamedTuple):
    topology: app.Topology
    system: openmm.System
    positions: np.ndarray
    notes: list[str]


def check_solute(source: Source, topology: app.Topology) -> None:
    """Refuse what cannot go into implicit solvent."""
    if waters := sum(residue.name == "HOH" for residue in topology.residues()):
        raise InputError(
            f"{source.name} has {waters} waters, and the solvent here is implicit. Give the files of the solute alone, "
            "or the System that you want as XML."
        )
    check_atom_count(topology.getNumAtoms(), "Give the files of the solute alone.")


def split_chains(original: app.Topology) -> app.Topology:
    """For a file without chains: one starts at each residue that has no bond to the one before."""
    pairs = [sorted(atom.residue.index for atom in bond) for bond in original.bonds()]
    joined = {second for first, second in pairs if second == first + 1}
    topology = app.Topology()
    atoms = []
    for residue in original.residues():
        if residue.index not in joined:
            chain = topology.addChain(chr(ord("A") + topology.getNumChains() % 26))
        added = topology.addResidue(residue.name, chain, residue.id)
        atoms += [topology.addAtom(atom.name, atom.element, added) for atom in residue.atoms()]
    for first, second in original.bonds():
        topology.addBond(atoms[first.index], atoms[second.index])
    return topology
