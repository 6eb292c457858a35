"""A System of stock forces in which parameters scale fragments (REST2; Wang, Friesner and Berne 2011).

All that is added here is proportional to a parameter whose default is zero. So the unscaled state is the original
System, and so is the dispersion correction, which follows the defaults.
"""

import copy
from collections.abc import Sequence

import openmm
from openmm import app

from openmm_ptopt.engine.windows import is_restraint
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments.ranges import Span
from openmm_ptopt.methods.fragments.solute import names_for
from openmm_ptopt.methods.method import Scaling

_NEVER_SCALED = openmm.HarmonicBondForce, openmm.HarmonicAngleForce, openmm.CMMotionRemover, openmm.MonteCarloBarostat
_SCALED = openmm.NonbondedForce, openmm.PeriodicTorsionForce, openmm.CMAPTorsionForce


def is_solvated(system: openmm.System) -> bool:
    return any(isinstance(f, openmm.NonbondedForce) and f.usesPeriodicBoundaryConditions() for f in system.getForces())


def with_scalable_fragments(
    system: openmm.System, topology: app.Topology, fragments: Sequence[Span], scaling: Scaling
) -> openmm.System:
    """A copy with the parameters of `names_for` each fragment."""
    system = copy.deepcopy(system)
    forces = _scalable(system, scaling)
    bonds = {frozenset((first.index, second.index)): (first, second) for first, second in topology.bonds()}
    for index, fragment in enumerate(fragments):
        root, scale = names_for(index)
        atoms = {atom.index for atom in topology.atoms() if fragment.start <= atom.residue.index < fragment.stop}
        # A peptide bond would turn cis if its barrier were lowered.
        axes = {bond for bond, ends in bonds.items() if bond <= atoms and not _is_peptide_bond(*ends)}
        torsions = openmm.CustomTorsionForce(f"{scale}*k*(1+cos(n*theta-phase))")
        torsions.setName("FragmentTorsions")
        for name in (root, scale):  # whichever forces are left unscaled, the System has both
            torsions.addGlobalParameter(name, 0)
        for name in ("n", "phase", "k"):
            torsions.addPerTorsionParameter(name)
        for force in forces:
            if isinstance(force, openmm.NonbondedForce):
                _offset_pairs(force, atoms, root, scale)
            elif isinstance(force, openmm.PeriodicTorsionForce):
                _copy_torsions(force, torsions, set(bonds), axes)
            elif maps := _maps_of(force, atoms, scale):
                system.addForce(maps)
        system.addForce(torsions)
    return system


def _scalable(system: openmm.System, scaling: Scaling) -> list[openmm.Force]:
    if scaling.terms != "soft":
        raise InputError("In explicit solvent, bonds and angles are never scaled. Leave out terms='all' (--terms).")
    spared = scaling.spares([(force.getName(), type(force).__name__) for force in system.getForces()])
    forces = [force for force, is_spared in zip(system.getForces(), spared, strict=True) if not is_spared]
    for force in forces:
        has_offsets = isinstance(force, openmm.NonbondedForce) and force.getNumGlobalParameters()
        if has_offsets or not (isinstance(force, _SCALED + _NEVER_SCALED) or is_restraint(force)):
            raise InputError(
                f"The force {force.getName()} cannot be scaled in explicit solvent"
                f"{', since it has parameters of its own' if has_offsets else ''}. If it is to stay as it is, say so "
                f"with unscaled=[{force.getName()!r}] (--unscaled). Otherwise use plain tempering."
            )
    return [force for force in forces if isinstance(force, _SCALED)]


def _is_peptide_bond(first: app.Atom, second: app.Atom) -> bool:
    return {first.name, second.name} == {"C", "N"} and first.residue is not second.residue


def _offset_pairs(force: openmm.NonbondedForce, atoms: set[int], root: str, scale: str) -> None:
    """Pairs within the fragment are scaled by S, and those between it and the rest by sqrt(S)."""
    for name in (root, scale):
        force.addGlobalParameter(name, 0)
    for atom in sorted(atoms):
        charge, _, epsilon = force.getParticleParameters(atom)
        force.addParticleParameterOffset(root, atom, charge, 0, 0)
        force.addParticleParameterOffset(scale, atom, 0, 0, epsilon)
    for index in range(force.getNumExceptions()):
        *pair, product, _, epsilon = force.getExceptionParameters(index)
        if (product._value or epsilon._value) and not atoms.isdisjoint(pair):
            force.addExceptionParameterOffset(scale if atoms.issuperset(pair) else root, index, product, 0, epsilon)


def _copy_torsions(
    force: openmm.PeriodicTorsionForce,
    target: openmm.CustomTorsionForce,
    bonds: set[frozenset[int]],
    axes: set[frozenset[int]],
) -> None:
    """The proper torsions about the axes."""
    for index in range(force.getNumTorsions()):
        a, b, c, d, periodicity, phase, k = force.getTorsionParameters(index)
        if frozenset((b, c)) in axes and frozenset((a, b)) in bonds and frozenset((c, d)) in bonds:
            target.addTorsion(a, b, c, d, [periodicity, phase._value, k._value])
    if force.usesPeriodicBoundaryConditions():
        target.setUsesPeriodicBoundaryConditions(True)


def _maps_of(force: openmm.CMAPTorsionForce, atoms: set[int], scale: str) -> openmm.Force | None:
    """The maps over the fragment's own phi and psi. Only a collective variable can multiply one by a parameter."""
    maps, used = openmm.CMAPTorsionForce(), {}
    maps.setUsesPeriodicBoundaryConditions(force.usesPeriodicBoundaryConditions())
    for index in range(force.getNumTorsions()):
        which, *chain = force.getTorsionParameters(index)
        if atoms.issuperset(chain[1:3] + chain[5:7]):
            if which not in used:
                used[which] = maps.addMap(*force.getMapParameters(which))
            maps.addTorsion(used[which], *chain)
    if not used:
        return None
    scaled = openmm.CustomCVForce(f"{scale}*maps")
    scaled.setName("FragmentMaps")
    scaled.addGlobalParameter(scale, 0)
    scaled.addCollectiveVariable("maps", maps)
    return scaled
