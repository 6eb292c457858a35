"""A distance-dependent dielectric, the cheapest stand-in for solvent, made of OpenMM's stock forces."""

import openmm

from openmm_ptopt.errors import InputError

# The slope is for r in angstrom, as in the literature, and OpenMM's r is in nm.
PAIR_ENERGY = "138.93545764438198*charge1*charge2/(10*slope*r^2); slope={slope}"
EXCEPTION_ENERGY = "138.93545764438198*chargeProduct/(10*slope*r^2); slope={slope}"


def apply_distance_dielectric(system: openmm.System, slope: float = 1.0) -> None:
    """Give the Coulomb terms of a vacuum System the dielectric constant `slope` * r, with r in angstrom.

    The System is changed in place. Its NonbondedForce keeps the Lennard-Jones terms, and the charges move to a
    CustomNonbondedForce and, for the exceptions, a CustomBondForce.
    """
    nonbonded = _vacuum_nonbonded_force(system)

    pairs = openmm.CustomNonbondedForce(PAIR_ENERGY.format(slope=float(slope)))
    pairs.addPerParticleParameter("charge")
    for atom in range(nonbonded.getNumParticles()):
        charge, sigma, epsilon = nonbonded.getParticleParameters(atom)
        pairs.addParticle([charge])
        nonbonded.setParticleParameters(atom, 0.0, sigma, epsilon)

    exceptions = openmm.CustomBondForce(EXCEPTION_ENERGY.format(slope=float(slope)))
    exceptions.addPerBondParameter("chargeProduct")
    for index in range(nonbonded.getNumExceptions()):
        i, j, product, sigma, epsilon = nonbonded.getExceptionParameters(index)
        pairs.addExclusion(i, j)
        if product != 0 * product:
            exceptions.addBond(i, j, [product])
        nonbonded.setExceptionParameters(index, i, j, 0.0, sigma, epsilon)

    for force, name in ((pairs, "DistanceDielectricPairs"), (exceptions, "DistanceDielectricExceptions")):
        force.setName(name)
        force.setForceGroup(nonbonded.getForceGroup())
        system.addForce(force)


def _vacuum_nonbonded_force(system: openmm.System) -> openmm.NonbondedForce:
    found = [force for force in system.getForces() if isinstance(force, openmm.NonbondedForce)]
    if len(found) != 1 or found[0].getNonbondedMethod() != openmm.NonbondedForce.NoCutoff:
        raise InputError("A distance-dependent dielectric needs a System with one NonbondedForce, built with NoCutoff.")
    if found[0].getNumParticleParameterOffsets() or found[0].getNumExceptionParameterOffsets():
        raise InputError(
            "A distance-dependent dielectric cannot follow parameter offsets. Remove them from the System."
        )
    return found[0]
