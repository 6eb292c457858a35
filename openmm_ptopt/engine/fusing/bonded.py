"""Bonds, angles, periodic torsions and CMAP."""

from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from openmm import app

from openmm_ptopt.engine.fusing.reading import atoms, numbers

BONDED_FORCES = {"HarmonicBondForce", "HarmonicAngleForce", "PeriodicTorsionForce", "CMAPTorsionForce"}


def add_bonded(
    terms: Any, forces: list[Element], topology: app.Topology, *, soft: bool, unscaled: list[Element]
) -> list[Element]:
    """Add the bonded forces to the terms, and return those that were taken. A map is always scaled, or left out."""
    bonds = {frozenset((first.index, second.index)) for first, second in topology.bonds()}
    taken = [force for force in forces if _is_plain(force) and not (force in unscaled and _is_map(force))]
    for force in taken:
        scales_all = not soft and force not in unscaled
        for bond in force.findall("Bonds/Bond"):
            terms.addBond(atoms(bond, 2), *numbers(bond, "d", "k"), scales_all)
        for angle in force.findall("Angles/Angle"):
            terms.addAngle(atoms(angle, 3), *numbers(angle, "a", "k"), scales_all)
        if _is_map(force):
            _add_maps(terms, force)
            continue
        for torsion in force.findall("Torsions/Torsion"):
            chain = atoms(torsion, 4)
            is_proper = all(frozenset(pair) in bonds for pair in pairwise(chain))
            scaled = scales_all or (is_proper and force not in unscaled)
            terms.addTorsion(chain, int(torsion.attrib["periodicity"]), *numbers(torsion, "phase", "k"), scaled)
    return taken


def _is_plain(force: Element) -> bool:
    return force.get("type") in BONDED_FORCES and force.get("usesPeriodic") == "0"


def _is_map(force: Element) -> bool:
    return force.get("type") == "CMAPTorsionForce"


def _add_maps(terms: Any, force: Element) -> None:
    indices = [
        terms.addMap(int(grid.attrib["size"]), [float(point.attrib["e"]) for point in grid])
        for grid in force.findall("Maps/Map")
    ]
    for torsion in force.findall("Torsions/Torsion"):
        terms.addMapTorsion(atoms(torsion, 4, "a") + atoms(torsion, 4, "b"), indices[int(torsion.attrib["map"])])
