"""Builds the fused System: the particles of all copies, the fused force, and whatever forces are left over."""

import copy
import re
from collections.abc import Sequence
from itertools import compress
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import openmm
from openmm import app

from openmm_ptopt import units
from openmm_ptopt.engine.fusing.bonded import BONDED_FORCES, add_bonded
from openmm_ptopt.engine.fusing.nonbonded import add_atoms
from openmm_ptopt.engine.fusing.restraints import add_restraints
from openmm_ptopt.engine.fusing.solvent import add_solvent
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import FragmentScaledForce
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Scaling

_PARTICLE_INDEX = re.compile(r"p\d*")  # how virtual sites and constraints name their particles in XML


class NotFusable(InputError):
    """A System that has to run on its stock forces. The message gives the reason."""


def fuse(
    system: openmm.System,
    topology: app.Topology,
    copies: int = 1,
    *,
    terms: str = "all",
    unscaled: str | Sequence[str] = (),
) -> tuple[openmm.System, FragmentScaledForce]:
    """A new System in which one FragmentScaledForce replaces the forces that it covers, and that force.

    The copies' atoms follow one another, and the copies do not interact. With `terms="soft"`, bonds, angles and
    improper torsions are never scaled and count in no residue's energy. Nor are the forces whose names or classes are
    in `unscaled`, nor the restraints that it takes over. Other forces stay as they are (for one copy only), and the
    fused force gets a force group that none of them uses. The input is not changed.
    """
    if not isinstance(system, openmm.System) or not isinstance(topology, app.Topology):
        raise InputError("fuse takes an OpenMM System first, and then its Topology.")
    copies = units.whole_number(copies, "copies")
    scaling = Scaling.checked(terms, unscaled)
    residues = [atom.residue.index for atom in sorted(topology.atoms(), key=lambda atom: atom.index)]
    if len(residues) != system.getNumParticles():
        raise InputError(
            f"The topology has {len(residues)} atoms and the System has {system.getNumParticles()} particles. "
            "Give the topology that the System was made from."
        )
    _require_no_cutoff(system)
    try:
        root = ElementTree.fromstring(openmm.XmlSerializer.serialize(system))
    except openmm.OpenMMException as error:
        raise NotFusable(f"The System cannot be copied, since OpenMM cannot serialize it: {error}") from error

    forces = root.findall("Forces/*")
    fixed = list(compress(forces, scaling.spares([(force.attrib["name"], force.attrib["type"]) for force in forces])))
    scalable = [force for force in forces if force not in fixed]
    table = binding.Terms()
    table.numResidues = topology.getNumResidues()
    taken = add_solvent(table, scalable, len(residues))
    taken += add_atoms(table, scalable, residues, in_solvent=bool(taken))
    taken += add_bonded(table, forces, topology, soft=terms == "soft", unscaled=fixed)
    taken += add_restraints(table, forces, [float(node.attrib["mass"]) for node in root.findall("Particles/*")])
    if not taken:
        raise NotFusable("The System has none of the forces that the plugin covers, so there is nothing to fuse.")
    leftovers = [force for force in forces if force not in taken]
    if copies > 1:
        _require_only_motion_removers(leftovers)
        leftovers = []
    root.findall("Forces")[0][:] = leftovers
    _replicate(root, copies, len(residues))

    fused = openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))
    force = FragmentScaledForce(table, copies)
    force.setForceGroup(_free_group(fused))
    fused.addForce(force)
    force._owner = fused  # the System deletes its forces, so it has to outlive this handle
    return fused, force


def _require_no_cutoff(system: openmm.System) -> None:
    for force in system.getForces():
        kind = type(force).__name__
        if kind not in BONDED_FORCES and force.usesPeriodicBoundaryConditions():
            raise NotFusable(f"The System is periodic (its {kind} is), and the plugin covers only NoCutoff.")
        has_pairs = isinstance(force, openmm.NonbondedForce | openmm.GBSAOBCForce | openmm.CustomGBForce)
        if has_pairs and force.getNonbondedMethod() != force.NoCutoff:
            raise NotFusable(f"The System's {kind} has a cutoff, and the plugin covers only NoCutoff.")


def _require_only_motion_removers(leftovers: list[Element]) -> None:
    if kinds := sorted({force.attrib["type"] for force in leftovers} - {"CMMotionRemover"}):
        raise NotFusable(f"The plugin does not cover this System's {', '.join(kinds)}, so it can hold one copy only.")


def _replicate(root: Element, copies: int, num_atoms: int) -> None:
    for parent in root.findall("Particles") + root.findall("Constraints"):
        originals = list(parent)
        for first in range(num_atoms, copies * num_atoms, num_atoms):
            for duplicate in copy.deepcopy(originals):
                for node in duplicate.iter():
                    for name in filter(_PARTICLE_INDEX.fullmatch, node.keys()):
                        node.set(name, str(first + int(node.attrib[name])))
                parent.append(duplicate)


def _free_group(system: openmm.System) -> int:
    free = set(range(32)) - {force.getForceGroup() for force in system.getForces()}
    if not free:
        raise NotFusable("The forces that the plugin does not cover use all 32 force groups, and it needs one.")
    return min(free)
