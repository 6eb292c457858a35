"""Coulomb and Lennard-Jones terms, in a constant or a distance-dependent dielectric."""

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from openmm_ptopt.engine.fusing.reading import atoms, match_expression, numbers, parameter_names, parameters
from openmm_ptopt.model.parameters.dielectric import EXCEPTION_ENERGY, PAIR_ENERGY

Pair = tuple[int, ...]


@dataclass
class _Charges:
    atoms: list[float]
    exceptions: dict[Pair, float]
    sources: list[Element]
    slope: float = 0.0  # of the dielectric constant, for each nm


def add_atoms(terms: Any, forces: list[Element], residues: list[int], *, in_solvent: bool) -> list[Element]:
    """Add the atoms and exceptions to the terms, and return the forces that were taken."""
    force = next((force for force in forces if _is_plain(force, len(residues))), None)
    if force is None:
        for residue in residues:
            terms.addAtom(residue, 0.0, 0.0, 0.0)
        return []
    particles, exceptions = force.findall("Particles/*"), force.findall("Exceptions/*")
    charges = _Charges(
        [float(node.attrib["q"]) for node in particles],
        {_pair(node): float(node.attrib["q"]) for node in exceptions},
        [force],
    )
    if not (in_solvent or any(charges.atoms) or any(charges.exceptions.values())):
        charges = _distance_dielectric(forces, charges) or charges
    for residue, charge, node in zip(residues, charges.atoms, particles, strict=True):
        terms.addAtom(residue, charge, *numbers(node, "sig", "eps"))
    for node in exceptions:
        terms.addException(_pair(node), charges.exceptions[_pair(node)], *numbers(node, "sig", "eps"))
    terms.dielectricSlope = charges.slope
    return charges.sources


def _pair(node: Element) -> Pair:
    return tuple(sorted(atoms(node, 2)))


def _is_plain(force: Element, num_atoms: int) -> bool:
    return (
        force.get("type") == "NonbondedForce"
        and force.get("includeDirectSpace") == "1"
        and not force.findall("GlobalParameters/*")
        and len(force.findall("Particles/*")) == num_atoms
        and all(float(node.attrib["eps"]) >= 0 for node in force.findall("Particles/*"))
    )


def _distance_dielectric(forces: list[Element], uncharged: _Charges) -> _Charges | None:
    """The charges that `apply_distance_dielectric` moved out of the NonbondedForce."""
    pairs = _find_custom(forces, "CustomNonbondedForce", PAIR_ENERGY, "charge")
    exceptions = _find_custom(forces, "CustomBondForce", EXCEPTION_ENERGY, "chargeProduct")
    if pairs is None or exceptions is None:
        return None
    (pair_force, slope), (bond_force, bond_slope) = pairs, exceptions
    charges = [parameters(node, 1)[0] for node in pair_force.findall("Particles/*")]
    bonds = bond_force.findall("Bonds/*")
    products = {_pair(node): parameters(node, 1)[0] for node in bonds}
    fits = (
        slope == bond_slope > 0
        and pair_force.get("method") == "0"
        and bond_force.get("usesPeriodic") == "0"
        and len(charges) == len(uncharged.atoms)
        and len(products) == len(bonds)
        and products.keys() <= uncharged.exceptions.keys() == set(map(_pair, pair_force.findall("Exclusions/*")))
    )
    sources = [*uncharged.sources, pair_force, bond_force]
    return _Charges(charges, uncharged.exceptions | products, sources, 10 * slope) if fits else None


def _find_custom(forces: list[Element], kind: str, energy: str, parameter: str) -> tuple[Element, float] | None:
    for force in forces:
        extras = ("GlobalParameters/*", "InteractionGroups/*", "ComputedValues/*")
        if force.get("type") != kind or parameter_names(force) != [parameter] or any(map(force.findall, extras)):
            continue
        if constants := match_expression(energy, force.attrib["energy"]):
            return force, constants["slope"]
    return None
