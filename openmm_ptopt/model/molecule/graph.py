"""What the bonds of an OpenMM Topology tell."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

from openmm import app

Item = TypeVar("Item", bound=Hashable)


def neighbours_of(topology: app.Topology) -> list[list[int]]:
    """For each atom, the atoms that are bonded to it."""
    neighbours: list[list[int]] = [[] for _ in range(topology.getNumAtoms())]
    for first, second in topology.bonds():
        neighbours[first.index].append(second.index)
        neighbours[second.index].append(first.index)
    return neighbours


def ring_seams(topology: app.Topology) -> list[tuple[app.Atom, app.Atom]]:
    """The C and N of each peptide bond that leads back to an earlier residue."""
    return [
        (first, second)
        for bond in topology.bonds()
        for first, second in (bond, bond[::-1])
        if (first.name, second.name) == ("C", "N") and first.residue.index > second.residue.index
    ]


def molecules_of(topology: app.Topology) -> list[list[int]]:
    """The atoms of each chain, or of each set of chains that bonds hold together."""
    chains = [chain for chain in topology.chains() if next(chain.atoms(), None)]
    groups = connected(chains, ((first.residue.chain, second.residue.chain) for first, second in topology.bonds()))
    return [[atom.index for chain in group for atom in chain.atoms()] for group in groups]


def connected(items: Iterable[Item], pairs: Iterable[tuple[Item, Item]]) -> list[list[Item]]:
    """The groups that the pairs join the items into."""
    group_of = {item: number for number, item in enumerate(items)}
    for first, second in pairs:
        if (kept := group_of[first]) != (merged := group_of[second]):
            group_of = {item: kept if group == merged else group for item, group in group_of.items()}
    groups: dict[int, list[Item]] = {}
    for item, group in group_of.items():
        groups.setdefault(group, []).append(item)
    return list(groups.values())


def residue_label(residue: app.Residue) -> str:
    chain = f" of chain {residue.chain.id}" if residue.chain.topology.getNumChains() > 1 else ""
    return f"{residue.name} {residue.id}{residue.insertionCode.strip()}{chain}"


def atom_label(atom: app.Atom) -> str:
    return f"{atom.name} of {residue_label(atom.residue)}"
