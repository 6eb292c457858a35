"""Makes the terms of a cyclic peptide independent of the residue that its listing starts with.

OpenMM orders the atoms of a term by their indices, which fall where the last residue meets the first. There it counts
CMAP terms twice or backwards, and takes the atoms of improper torsions in another order than anywhere else.
"""

from collections.abc import Callable
from typing import TypeAlias

import openmm
from openmm import app

from openmm_ptopt.model.molecule.graph import ring_seams

_Torsions: TypeAlias = openmm.PeriodicTorsionForce | openmm.CustomTorsionForce


def mend_rings(system: openmm.System, topology: app.Topology, create: Callable[[app.Topology], openmm.System]) -> None:
    """`create` makes the System of a topology, as it made this one."""
    seams = [{carbon.index, nitrogen.index} for carbon, nitrogen in ring_seams(topology)]
    if not seams:
        return
    rotated, original_index = _start_halfway(topology)
    other = create(rotated)  # named, since its forces die with it
    for force, twin in zip(system.getForces(), other.getForces(), strict=True):
        if isinstance(force, _Torsions):
            _copy_orders(force, twin, original_index, seams)
    names = [atom.name for atom in topology.atoms()]
    for index in reversed(range(system.getNumForces())):
        if isinstance(force := system.getForce(index), openmm.CMAPTorsionForce):
            system.addForce(_forwards_once(force, names))
            system.removeForce(index)


def _start_halfway(topology: app.Topology) -> tuple[app.Topology, list[int]]:
    """The same molecule with each chain listed from its middle, and the original index of each of its atoms."""
    rotated = app.Topology()
    copies: dict[app.Atom, app.Atom] = {}
    for chain in topology.chains():
        residues, added = list(chain.residues()), rotated.addChain(chain.id)
        for residue in residues[len(residues) // 2 :] + residues[: len(residues) // 2]:
            owner = rotated.addResidue(residue.name, added, residue.id)
            copies |= {atom: rotated.addAtom(atom.name, atom.element, owner) for atom in residue.atoms()}
    for first, second in topology.bonds():
        rotated.addBond(copies[first], copies[second])
    return rotated, [atom.index for atom in copies]


def _copy_orders(force: _Torsions, twin: _Torsions, original_index: list[int], seams: list[set[int]]) -> None:
    quartets = [twin.getTorsionParameters(index)[:4] for index in range(twin.getNumTorsions())]
    orders = {frozenset(atoms): atoms for atoms in ([original_index[atom] for atom in row] for row in quartets)}
    for index in range(force.getNumTorsions()):
        term = force.getTorsionParameters(index)
        if any(seam <= set(term[:4]) for seam in seams):
            force.setTorsionParameters(index, *orders[frozenset(term[:4])], *term[4:])


def _forwards_once(force: openmm.CMAPTorsionForce, names: list[str]) -> openmm.CMAPTorsionForce:
    mended = openmm.CMAPTorsionForce()
    for index in range(force.getNumMaps()):
        mended.addMap(*force.getMapParameters(index))
    terms = {}
    for index in range(force.getNumTorsions()):
        table, *octet = force.getTorsionParameters(index)
        terms[tuple(octet[::-1] if (names[octet[1]], names[octet[3]]) == ("C", "N") else octet)] = table
    for atoms, table in terms.items():
        mended.addTorsion(table, *atoms)
    return mended
