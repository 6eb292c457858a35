"""Generalized Born solvent: OpenMM's forces, with each atom's parameters as Amber's own programs choose them."""

import math

import numpy as np
import openmm
from openmm import app
from openmm.app.internal import customgbforces

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import is_nucleotide
from openmm_ptopt.model.molecule.graph import neighbours_of
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.model.parameters.consistency import stiff_pairs
from openmm_ptopt.model.parameters.necks import match_sander

_FORCES = {
    "gbn2": customgbforces.GBSAGBn2Force,
    "gbn": customgbforces.GBSAGBnForce,
    "obc2": customgbforces.GBSAOBC2Force,
    "obc1": customgbforces.GBSAOBC1Force,
    "hct": customgbforces.GBSAHCTForce,
}
# In 1/nm at 1 M, as Amber has it: Debye's value for water at 298.15 K, times 0.73 for the exclusion of ions.
_KAPPA = 0.73 * 503.3355 / math.sqrt(78.5 * 298.15)
_CARBOXYLATE, _OXYGEN = 0.14, 0.15  # nm, the radii of mbondi3


def standard_parameters(topology: app.Topology, solvent: str) -> np.ndarray:
    """A row for each atom: its radius in nm, its screening factor and, for GBn2, its alpha, beta and gamma."""
    table = np.array(_FORCES[solvent].getStandardParameters(topology))
    if solvent == "gbn2":
        _correct_gbn2(table, topology)
        _correct_carbonyls(table, topology)
    return table


def add_generalized_born(
    system: openmm.System, topology: app.Topology, solvent: str, parameters: np.ndarray, options: Preparation
) -> None:
    nonbonded = [force for force in system.getForces() if isinstance(force, openmm.NonbondedForce)]
    if len(nonbonded) != 1:
        raise InputError(f"Solvent {solvent} needs a force field with plain point charges. Choose another of either.")
    surface = None if options.surface_term is False else "ACE"
    force = _FORCES[solvent](SA=surface, kappa=_KAPPA * math.sqrt(options.salt or 0))
    charges = [nonbonded[0].getParticleParameters(atom)[0]._value for atom in range(system.getNumParticles())]
    force.addParticles(np.column_stack([charges, parameters]))
    force.finalize()
    if isinstance(force, customgbforces.GBSAGBnForce):
        lengths = {frozenset((first, second)): length for first, second, length in stiff_pairs(system)}
        bonds = [(first.index, second.index) for first, second in topology.bonds()]
        match_sander(force, {bond: lengths[frozenset(bond)] for bond in bonds if frozenset(bond) in lengths})
    nonbonded[0].setReactionFieldDielectric(1)
    system.addForce(force)


def _correct_carbonyls(table: np.ndarray, topology: app.Topology) -> None:
    """OpenMM takes the carbonyl oxygen of a neutral acid, or of an ester, for a carboxylate's."""
    neighbours, is_oxygen = neighbours_of(topology), [atom.element is app.element.oxygen for atom in topology.atoms()]
    for atom in np.flatnonzero(np.isclose(table[:, 0], _CARBOXYLATE)):
        if any(is_oxygen[other] and len(neighbours[other]) > 1 for other in neighbours[neighbours[atom][0]]):
            table[atom, 0] = _OXYGEN


def _correct_gbn2(table: np.ndarray, topology: app.Topology) -> None:
    """OpenMM knows nucleotides only in the middle of a strand, and phosphorus only in those."""
    nucleic = customgbforces.GBSAGBn2Force._atom_params_nucleic
    for atom, row in zip(topology.atoms(), table, strict=True):
        in_nucleotide = is_nucleotide(atom.residue.name)
        if in_nucleotide:
            row[1] = 0.5 if atom.element is app.element.sulfur else customgbforces._screen_parameter(atom)[3]
        if (in_nucleotide or atom.element is app.element.phosphorus) and atom.element in nucleic:
            row[2:] = nucleic[atom.element]
