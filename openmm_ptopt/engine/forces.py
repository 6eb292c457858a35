"""Which forces a run uses on a device: the plugin's where they are shown to agree with OpenMM's, else OpenMM's."""

import logging
from dataclasses import dataclass

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.context_creation import opening
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.fusing import NotFusable, fuse
from openmm_ptopt.engine.parameters import set_parameters
from openmm_ptopt.engine.plugin import FragmentScaledForce, instruction_set
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Scaling

logger = logging.getLogger(__name__)

# Some way above the rounding of single precision, and far below the effect of any term that is missing or wrong.
_TOLERANCE = 3e-4
_ENERGY_PER_ATOM, _TYPICAL_FORCE = 3.0, 300.0  # floors for the comparison, since both sides may be near zero


@dataclass(frozen=True)
class ForcePath:
    fused: bool
    stock: tuple[str, ...]  # the forces that OpenMM computes
    description: str

    @property
    def takes_copies(self) -> bool:
        return self.fused and not self.stock


def choose_path(recipe: Recipe, device: Device) -> ForcePath:
    """Fuse what can be fused, and compare the result with the original on this device at the real coordinates."""
    original = recipe.system()
    expected = _evaluate(original, recipe, device)
    if not all(np.isfinite(value).all() for value in expected):
        raise InputError("The energy of the starting structure is not finite. Look for atoms that lie on each other.")
    try:
        system, force = fused_system(recipe)
    except NotFusable as reason:
        return _stock_path(recipe, original, str(reason))
    if recipe.dynamics.pressure is not None:
        return _stock_path(recipe, original, "The plugin has no box to put under pressure.")
    mismatch = _mismatch(expected, _evaluate(system, recipe, device))
    if mismatch:
        path = _stock_path(recipe, original, mismatch)
        logger.warning("%s Using OpenMM's own forces, which are slower.", mismatch)
        return path
    leftovers = [each for each in system.getForces() if each.getForceGroup() != force.getForceGroup()]
    _check_unscaled(recipe, leftovers)
    stock = tuple(each.getName() for each in leftovers)
    kernel = f"fused {instruction_set()} kernel" if device.platform == "CPU" else "fused kernel"
    return ForcePath(True, stock, f"the plugin's {kernel}" + (f" and OpenMM's {', '.join(stock)}" if stock else ""))


def fused_system(recipe: Recipe, copies: int = 1) -> tuple[openmm.System, FragmentScaledForce]:
    scaling = recipe.scaling or Scaling()
    return fuse(recipe.system(), recipe.topology, copies, terms=scaling.terms, unscaled=scaling.unscaled)


def make_context(system: openmm.System, integrator: openmm.Integrator, device: Device) -> openmm.Context:
    with opening(device):
        return openmm.Context(system, integrator, openmm.Platform.getPlatform(device.platform), device.properties)


def _stock_path(recipe: Recipe, system: openmm.System, reason: str) -> ForcePath:
    if recipe.scaling is not None:
        raise InputError(f"Fragments cannot be scaled in this System. {reason} Use plain tempering for it.")
    stock = tuple(force.getName() for force in system.getForces())
    return ForcePath(False, stock, f"OpenMM's stock forces ({reason.rstrip('.')})")


def _check_unscaled(recipe: Recipe, leftovers: list[openmm.Force]) -> None:
    if recipe.scaling is None:
        return
    for force in leftovers:
        if not {force.getName(), type(force).__name__} & set(recipe.scaling.unscaled):
            raise InputError(
                f"The plugin cannot scale the force {force.getName()}. If it is a restraint that is to stay as it is, "
                f"say so with unscaled=[{force.getName()!r}] (--unscaled). Otherwise use plain tempering."
            )


def _evaluate(system: openmm.System, recipe: Recipe, device: Device) -> tuple[float, Floats]:
    context = make_context(system, openmm.VerletIntegrator(0.001), device)
    set_parameters(context, recipe.parameters.first if recipe.parameters else {})
    context.setPositions(recipe.positions)
    context.computeVirtualSites()
    state = context.getState(energy=True, forces=True)
    return state.getPotentialEnergy()._value, state.getForces(asNumpy=True)._value


def _mismatch(expected: tuple[float, Floats], actual: tuple[float, Floats]) -> str | None:
    (energy, forces), (fused_energy, fused_forces) = expected, actual
    energy_error = abs(fused_energy - energy) / max(abs(energy), _ENERGY_PER_ATOM * len(forces))
    force_error = np.linalg.norm(fused_forces - forces) / max(
        np.linalg.norm(forces), _TYPICAL_FORCE * len(forces) ** 0.5
    )
    if energy_error < _TOLERANCE and force_error < _TOLERANCE:
        return None
    return (
        f"The plugin disagrees with OpenMM on this System: the energy is {fused_energy:.2f} against {energy:.2f} "
        f"kJ/mol, and the forces differ by {force_error:.1e} of their size."
    )
