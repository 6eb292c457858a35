"""Relieves clashes and closes stretched bonds, while every centre keeps its hand and every peptide bond its isomer.

Plain minimisation does not: the force between two atoms that overlap, or along a bond of ten times its length, is
enough to turn a centre inside out. Here no such force is large. The System's bonded terms stay, its pair terms give
way to a bounded repulsion, and stretched bonds are pulled with a force that rises in stages.
"""

import copy
import math
import re
from collections.abc import Collection, Iterator

import numpy as np
import openmm
from openmm import app, unit

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.geometry import dihedral, length
from openmm_ptopt.model.molecule.graph import neighbours_of
from openmm_ptopt.model.molecule.stereochemistry import Stereochemistry
from openmm_ptopt.model.parameters.restraint_forces import torsion_force

STRETCHED = 1.25  # times a bond's own length
STRETCHED_PEPTIDE_BOND = STRETCHED * 0.1335  # nm

_PULLS = (500.0, 5000.0, 1e6)  # kJ/(mol nm): the most force on a stretched bond, in each stage
_ITERATIONS = 400  # in each stage
_TOLERANCE = 10.0  # kJ/(mol nm)
_CONSTRAINT_STIFFNESS = 300_000.0  # kJ/(mol nm^2)
_JITTER = 1e-3  # nm; atoms that coincide, or lie in one plane, would not know which way to go

_RADII = {"H": 0.11, "C": 0.165, "N": 0.145, "O": 0.14, "S": 0.17, "P": 0.18}  # nm
_POLAR_HYDROGEN, _OTHER_ELEMENT = 0.04, 0.08  # small, to spare hydrogen bonds and the ligands of metals

_GENTLE_BOND = "pull*(sqrt(reach^2+(r-length)^2)-reach); reach=pull/k; pull=relaxing_pull"
_REPULSION = "5000*max(0, radius1+radius2-r)^2"
_TETHER = "50*((x-x0)^2+(y-y0)^2+(z-z0)^2)"
_HOLD = 2000.0  # kJ/(mol rad^2)
_CENTRE, _CENTRE_SLACK = 55.0, 30.0  # degrees; the dihedral at a tetrahedral centre is 35, and 0 when it is flat
_OMEGA_SLACK = 15.0

Hold = tuple[float, ...]  # four atoms, then the middle and the half width of the range in which their dihedral is free


def relax(
    topology: app.Topology,
    system: openmm.System,
    positions: Floats,
    *,
    moving: Collection[int] | None = None,
    turning: Collection[frozenset[int]] = (),
    held: bool = True,
) -> Floats:
    """Positions, in nm, from which plain minimisation is safe. Constraints are met only roughly.

    `moving` names the only atoms that may move, and they go no further than they have to. A stretched peptide bond has
    no isomer yet, and is closed trans. Those in `turning`, each given by its C and N, are not held. Without `held`
    nothing is, which shows whether a structure keeps its stereochemistry by itself.
    """
    start = np.array(positions, dtype=float)
    neighbours = neighbours_of(topology)
    soft = _bonded_part(system)
    closing = _soften_bonds(soft, start)
    soft.addForce(_repulsion(topology, neighbours, system.usesPeriodicBoundaryConditions()))
    holds = np.array([*_hold_centres(topology, neighbours, start), *_hold_isomers(topology, start, turning)])
    if held and len(holds):
        target, slack = np.radians(holds[:, 4:].T)
        soft.addForce(torsion_force(soft, holds[:, :4].astype(int).tolist(), k=_HOLD, target=target, width=slack))
    if moving is not None:
        _tie_down(soft, start, set(moving))
    free = np.array([soft.getParticleMass(atom)._value > 0 for atom in range(len(start))])

    platform = openmm.Platform.getPlatformByName("CPU")
    try:
        context = openmm.Context(soft, openmm.VerletIntegrator(0.001), platform, {"Threads": "1"})
        context.setPositions(start + _JITTER * free[:, None] * np.random.default_rng(0).normal(size=start.shape))
        for pull in _PULLS if closing else _PULLS[-1:]:
            context.setParameter("relaxing_pull", pull)
            # OpenMM averages the force over all atoms, also those that cannot move.
            openmm.LocalEnergyMinimizer.minimize(context, _TOLERANCE * math.sqrt(free.mean()), _ITERATIONS)
    except openmm.OpenMMException as error:
        raise InputError(f"The starting structure cannot be relaxed: {error}") from None
    return np.array(context.getState(positions=True).getPositions(asNumpy=True).value_in_unit(unit.nanometer))


def _bonded_part(system: openmm.System) -> openmm.System:
    """A copy without pair terms, and with springs for constraints. Restraints are bonded terms too, and stay."""
    soft = copy.deepcopy(system)
    for index in reversed(range(soft.getNumForces())):
        force = soft.getForce(index)
        is_coulomb = isinstance(force, openmm.CustomBondForce) and "charge" in force.getEnergyFunction()  # of 1-4 pairs
        if is_coulomb or not re.search("Bond|Angle|Torsion|External", type(force).__name__):
            soft.removeForce(index)
    springs = openmm.HarmonicBondForce()
    for index in reversed(range(soft.getNumConstraints())):
        springs.addBond(*soft.getConstraintParameters(index), _CONSTRAINT_STIFFNESS)
        soft.removeConstraint(index)
    soft.addForce(springs)
    return soft


def _soften_bonds(soft: openmm.System, positions: Floats) -> bool:
    """Limit the force on each stretched bond. Returns whether there is one."""
    gentle = openmm.CustomBondForce(_GENTLE_BOND)
    gentle.addGlobalParameter("relaxing_pull", _PULLS[0])
    gentle.addPerBondParameter("length")
    gentle.addPerBondParameter("k")
    for force in soft.getForces():
        if isinstance(force, openmm.HarmonicBondForce) and not force.usesPeriodicBoundaryConditions():
            for index in range(force.getNumBonds()):
                first, second, ideal, k = force.getBondParameters(index)
                if k._value > 0 and math.dist(positions[first], positions[second]) > STRETCHED * ideal._value:
                    gentle.addBond(first, second, [ideal._value, k._value])
                    force.setBondParameters(index, first, second, ideal, 0)
    soft.addForce(gentle)
    return gentle.getNumBonds() > 0


def _tie_down(soft: openmm.System, positions: Floats, moving: set[int]) -> None:
    tethers = openmm.CustomExternalForce(_TETHER)
    for name in ("x0", "y0", "z0"):
        tethers.addPerParticleParameter(name)
    for atom, position in enumerate(positions):
        if atom in moving:
            tethers.addParticle(atom, position)
        else:
            soft.setParticleMass(atom, 0)
    soft.addForce(tethers)


def _repulsion(topology: app.Topology, neighbours: list[list[int]], periodic: bool) -> openmm.CustomNonbondedForce:
    force = openmm.CustomNonbondedForce(_REPULSION)
    force.addPerParticleParameter("radius")
    symbols = [atom.element and atom.element.symbol for atom in topology.atoms()]
    for symbol, bonded in zip(symbols, neighbours, strict=True):
        is_polar = symbol == "H" and any(symbols[other] in ("N", "O") for other in bonded)
        force.addParticle([_POLAR_HYDROGEN if is_polar else _RADII.get(symbol, _OTHER_ELEMENT) if symbol else 0.0])
    force.createExclusionsFromBonds([(first.index, second.index) for first, second in topology.bonds()], 3)
    force.setNonbondedMethod(force.CutoffPeriodic if periodic else force.CutoffNonPeriodic)
    force.setCutoffDistance(2 * max(_RADII.values()))
    return force


def _hold_centres(topology: app.Topology, neighbours: list[list[int]], positions: Floats) -> Iterator[Hold]:
    is_heavy = [atom.element is not app.element.hydrogen for atom in topology.atoms()]
    centres = {row[0]: row[1:] for row in Stereochemistry(topology).centres.tolist()}
    for centre, bonded in enumerate(neighbours):
        if len(bonded) == 4 and len(heavy := [atom for atom in bonded if is_heavy[atom]]) >= 3:
            centres.setdefault(centre, heavy[:3])
    for centre, arms in centres.items():
        target = math.copysign(_CENTRE, dihedral(*positions[[centre, *arms]]))
        yield centre, *arms, target, _CENTRE_SLACK
        for fourth in set(neighbours[centre]).difference(arms):  # which belongs on the other side
            yield centre, *arms[:2], fourth, -target, _CENTRE_SLACK


def _hold_isomers(topology: app.Topology, positions: Floats, turning: Collection[frozenset[int]]) -> Iterator[Hold]:
    stereo = Stereochemistry(topology)
    for atoms, cis in zip(stereo.peptide_bonds.tolist(), stereo.cis(positions), strict=True):
        if frozenset(atoms[1:3]) not in turning:
            is_made = length(positions[atoms[1]] - positions[atoms[2]]) <= STRETCHED_PEPTIDE_BOND
            yield *atoms, 0 if cis and is_made else 180, _OMEGA_SLACK
