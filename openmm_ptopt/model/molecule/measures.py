"""Distances and torsions as people name them, by their own chains and residue numbers.

distance 1:CA B:10:CA        torsion 3:C 4:N 4:CA 4:C        phi 4, psi A:4, omega 52A, chi1 4
"""

import re

from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import SIDE_CHAINS, identify
from openmm_ptopt.model.molecule.graph import neighbours_of, residue_label
from openmm_ptopt.model.molecule.residues import listing

_OF_ATOMS = {"distance": 2, "torsion": 4}
_OF_A_RESIDUE = ("phi", "psi", "omega", "chi1", "chi2", "chi3", "chi4")
_EXAMPLES = "'distance 1:CA 10:CA', 'torsion A:3:C A:4:N A:4:CA A:4:C' or 'phi 4'"


def split_measure(text: str, topology: app.Topology) -> tuple[tuple[int, ...], str]:
    """The atoms of the distance or the torsion that the text begins with, and the rest of the text."""
    kind = next(iter(text.lower().split()), "")
    match = re.fullmatch(r"\s*\S+" + r"\s+([^\s<>=]+)" * _OF_ATOMS.get(kind, 1) + "(.*)", text, re.DOTALL)
    if match is None or kind not in (*_OF_ATOMS, *_OF_A_RESIDUE):
        raise InputError(f"Cannot read {text!r} as a distance or a torsion. Begin as in {_EXAMPLES}.")
    *words, rest = match.groups()
    if kind in _OF_ATOMS:
        atoms = tuple(_atom(word, topology, text) for word in words)
    else:
        atoms = _named_torsion(kind, _residue(words[0], topology, text), topology)
    if len(set(atoms)) < len(atoms):
        raise InputError(f"{text!r} names an atom twice.")
    return atoms, rest.strip()


def _residue(word: str, topology: app.Topology, text: str) -> app.Residue:
    chain, _, number = word.rpartition(":")
    residues = [residue for residue in topology.residues() if chain in ("", residue.chain.id)]
    found = [
        residue for residue in residues if f"{residue.id}{residue.insertionCode}".strip().upper() == number.upper()
    ]
    if len(found) == 1:
        return found[0]
    chains = [(chain.id.strip(), list(chain.residues())) for chain in topology.chains()]
    held = listing((f"{label}:{own[0].id} to {own[-1].id}".lstrip(":") for label, own in chains if own), 10)
    if found:
        raise InputError(f"{text!r} is ambiguous: {len(found)} residues are {word}. Name the chain. There are {held}.")
    raise InputError(f"{text!r} names the residue {word}, which is not there. There are {held}.")


def _atom(word: str, topology: app.Topology, text: str) -> int:
    place, _, name = word.rpartition(":")
    if not place:
        raise InputError(f"Cannot read {word!r} in {text!r} as an atom. Write it like 10:CA, or B:10:CA with a chain.")
    residue = _residue(place, topology, text)
    found = [atom.index for atom in residue.atoms() if atom.name.upper() == name.upper()]
    if len(found) != 1:
        raise InputError(
            f"{text!r} names the atom {name}, of which {residue_label(residue)} has {len(found) or 'none'}. Its atoms "
            f"are {listing((atom.name for atom in residue.atoms()), 40)}."
        )
    return found[0]


def _named_torsion(kind: str, residue: app.Residue, topology: app.Topology) -> tuple[int, ...]:
    """Neighbours are found by their bonds, so that rings and caps need no rule of their own."""
    atoms, neighbours = list(topology.atoms()), neighbours_of(topology)
    own = {atom.name: atom.index for atom in residue.atoms()}

    def bonded(atom: int | None, symbol: str) -> list[int]:
        found = [] if atom is None else neighbours[atom]
        return [other for other in found if atoms[other].element and atoms[other].element.symbol == symbol]

    nitrogen, alpha, carbon = own.get("N"), own.get("CA"), own.get("C")
    before = next((atom for atom in bonded(nitrogen, "C") if atom != alpha and bonded(atom, "O")), None)
    named = identify(residue.name)
    sites = SIDE_CHAINS.get(named.name, []) if named else []
    chi = next(([*site.anchors, site.name] for site in sites if f"chi{site.chi}" == kind), [""])
    torsion = {
        "phi": [before, nitrogen, alpha, carbon],
        "psi": [nitrogen, alpha, carbon, next(iter(bonded(carbon, "N")), None)],
        "omega": [next(iter(bonded(before, "C")), None), before, nitrogen, alpha],
    }.get(kind) or [own.get(name) for name in chi]
    found = tuple(atom for atom in torsion if atom is not None)
    if len(found) < 4:
        raise InputError(f"{residue_label(residue)} has no {kind}. Choose another residue, or name four atoms.")
    return found
