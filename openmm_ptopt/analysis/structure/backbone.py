"""The backbone's torsions and symmetries, from a topology's bonds. So a ring is a ring wherever its listing starts."""

from itertools import islice, permutations, product
from typing import Any

import mdtraj
import numpy as np

from openmm_ptopt.arrays import Integers

_MOST_SYMMETRIES = 120  # those of five identical chains; each costs a comparison


def backbone_torsions(topology: mdtraj.Topology) -> dict[str, dict[int, list[int]]]:
    """The four atoms of "phi" and of "psi", for each residue that has one."""
    before, after = {}, {}
    for bond in topology.bonds:
        carbon, nitrogen = sorted(bond, key=lambda atom: atom.name)
        if (carbon.name, nitrogen.name) == ("C", "N") and carbon.residue is not nitrogen.residue:
            before[nitrogen.residue.index], after[carbon.residue.index] = carbon.index, nitrogen.index
    names = {residue.index: {atom.name: atom.index for atom in residue.atoms} for residue in topology.residues}
    cores = {index: [own["N"], own["CA"], own["C"]] for index, own in names.items() if {"N", "CA", "C"} <= own.keys()}
    return {
        "phi": {index: [before[index], *core] for index, core in cores.items() if index in before},
        "psi": {index: [*core, after[index]] for index, core in cores.items() if index in after},
    }


def symmetries(topology: mdtraj.Topology, chains: list[list[Any]]) -> Integers:
    """(symmetry, atom): the orders of the atoms that give the same molecule, with the identity first.

    `chains` lists residues. A ring may turn, and identical chains may trade places.
    """
    bonds = {frozenset((first.index, second.index)) for first, second in topology.bonds}

    def keeps_bonds(order: Integers) -> bool:
        return all(frozenset(order[list(bond)].tolist()) in bonds for bond in bonds)

    def order_of(moves: list[tuple[list[Any], list[Any]]]) -> Integers:
        order = np.arange(topology.n_atoms)
        for source, target in moves:
            order[_atoms(source)] = _atoms(target)
        return order

    def turns(chain: list[Any]) -> list[list[Any]]:
        names = _names(chain)
        turned = (chain[n:] + chain[:n] for n in range(len(chain)) if names[n:] + names[:n] == names)
        return [each for each in turned if keeps_bonds(order_of([(chain, each)]))]

    alike: dict[Any, list[list[Any]]] = {}
    for chain in chains:
        alike.setdefault(_names(chain), []).append(chain)
    grouped, turned = [chain for group in alike.values() for chain in group], {id(each): turns(each) for each in chains}
    trades = product(*(islice(permutations(group), _MOST_SYMMETRIES) for group in alike.values()))
    targets = (each for trade in trades for each in product(*(turned[id(chain)] for group in trade for chain in group)))
    orders = (order_of(list(zip(grouped, each, strict=True))) for each in islice(targets, _MOST_SYMMETRIES))
    return np.array([order for order in orders if keeps_bonds(order)])


def _names(residues: list[Any]) -> tuple[Any, ...]:
    return tuple((residue.name, *sorted(atom.name for atom in residue.atoms)) for residue in residues)


def _atoms(residues: list[Any]) -> list[int]:
    return [atom.index for residue in residues for atom in sorted(residue.atoms, key=lambda atom: atom.name)]
