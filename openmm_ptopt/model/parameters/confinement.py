"""A soft spherical wall that keeps several molecules near each other, and the concentration that it implies."""

import numpy as np
import openmm
from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.graph import molecules_of
from openmm_ptopt.model.options import option
from openmm_ptopt.model.parameters.restraint_forces import confinement_force

_STIFFNESS = 1000.0  # kJ/(mol nm^2); at 300 K a centre of mass goes about 0.05 nm into the wall
_MILLIMOLAR = 1660.54  # of one molecule in a cubic nanometre


def confine(topology: app.Topology, system: openmm.System, radius: float, notes: list[str]) -> openmm.Force:
    """The wall's force. Chains that are bonded to each other count as one molecule."""
    molecules = molecules_of(topology)
    if system.usesPeriodicBoundaryConditions():
        raise InputError(f"A periodic box sets the concentration itself. Leave out {option('confine')}.")
    if len(molecules) < 2:
        raise InputError(
            f"{option('confine')} keeps separate chains together, and there is one molecule. Leave it out."
        )
    force = confinement_force(system, molecules, k=_STIFFNESS, radius=radius)
    masses = np.array([sum(system.getParticleMass(atom)._value for atom in atoms) for atoms in molecules])
    volume = equivalent_volume(masses, radius)
    notes.append(
        f"Confined the centres of mass of {len(molecules)} molecules to {radius:g} nm from their common one. They are "
        f"as free as in a periodic box of {volume:.0f} nm^3, which is {len(molecules) * _MILLIMOLAR / volume:.3g} mM "
        "of them in all."
    )
    return force


def equivalent_volume(masses: np.ndarray, radius: float) -> float:
    """The volume V for which V^(n-1) is the room that a hard wall leaves to the n molecules' relative positions.

    That room is the sphere's volume to the power n, times the density with which n independent points in the sphere
    have their centre of mass at its middle. The density comes from the product of their Fourier transforms. For two
    equal molecules, V is that of a sphere of twice the radius.
    """
    from scipy.special import spherical_jn

    shares = masses / masses.sum()
    waves = np.linspace(1e-6, 2000 / shares.max(), 40_000)  # times 1/radius
    transform = np.ones_like(waves)
    for share in shares:
        transform *= 3 * spherical_jn(1, share * waves) / (share * waves)
    sphere = 4 / 3 * np.pi
    density = np.trapezoid(waves**2 * transform, waves) / (2 * np.pi**2)
    return float(radius**3 * sphere * (sphere * density) ** (1 / (len(masses) - 1)))
