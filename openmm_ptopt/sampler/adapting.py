"""Fits a System and a method to each other, for states that reach the System through its parameters or its box."""

import copy
import difflib
import logging
from typing import NamedTuple

import openmm

from openmm_ptopt.engine.barostat import own_barostat
from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.engine.parameters import Parameters, parameters_of
from openmm_ptopt.engine.recipe import check_ensemble
from openmm_ptopt.engine.solute import is_solvated, with_scalable_fragments
from openmm_ptopt.engine.windows import with_removable_bias
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.fragments.placement import fixed_fragments
from openmm_ptopt.methods.fragments.solute import SoluteTempering
from openmm_ptopt.methods.guides.ladder import GuidedLadder
from openmm_ptopt.methods.hamiltonian import PRESSURE, TEMPERATURE, HamiltonianExchange, varied_names
from openmm_ptopt.methods.method import Method, Residue
from openmm_ptopt.model import Model
from openmm_ptopt.units import bar

logger = logging.getLogger(__name__)


class Adapted(NamedTuple):
    """What the run stores and runs. The user's own objects stay as they are."""

    model: Model
    method: Method
    bias: tuple[str, ...] = ()  # in a run of windows, the parameters at whose zero the bias vanishes


def adapted(model: Model, method: Method, residues: list[Residue]) -> Adapted:
    check_ensemble(model.system)
    if isinstance(method, HamiltonianExchange):
        return _for_hamiltonians(model, method)
    if not (isinstance(method, FragmentTempering) and is_solvated(model.system)):
        return Adapted(model, method)
    if (ranges := method.describe().get("fragment")) is None:
        raise InputError(
            "In explicit solvent a fragment cannot move. Give a fixed one, such as fragment='12-18' or 'solute'."
        )
    system = with_scalable_fragments(model.system, model.topology, fixed_fragments(ranges, residues), method.scaling)
    return Adapted(_with_system(model, system), SoluteTempering(method))


def pressure_of(system: openmm.System, method: Method, dynamics: Dynamics) -> float | None:
    """That of the states, or else of the dynamics, or else of the System's own barostat."""
    own = _states_of(method)[0].get(PRESSURE) if isinstance(method, HamiltonianExchange) else None
    if own and dynamics.pressure:
        raise InputError("Both the states and the dynamics set a pressure. Leave out one of them.")
    pressure = own or dynamics.pressure
    if pressure is None and (barostat := own_barostat(system)):
        pressure = bar.positive(barostat.getDefaultPressure(), "The pressure of the System's barostat")
    if pressure is not None and not system.usesPeriodicBoundaryConditions():
        raise InputError(
            f"{'A pressure' if own or dynamics.pressure else 'A MonteCarloBarostat'} needs a periodic box, and no "
            "force of this System uses one. Leave it out, or give a System in explicit solvent."
        )
    return pressure


def parameters_for(method: Method, bias: tuple[str, ...]) -> Parameters | None:
    """What the engine has to know of the parameters that the states set."""
    names = method.parameter_names
    if isinstance(method, GuidedLadder | SoluteTempering):
        is_quadratic = isinstance(method, SoluteTempering)
        return Parameters(dict.fromkeys(names, 0.0), names, artificial=names, quadratic=is_quadratic)
    if isinstance(method, HamiltonianExchange) and names:
        first = _states_of(method)[0]
        return Parameters({name: first[name] for name in names}, _varied_parameters(method), bias)
    return None


def _for_hamiltonians(model: Model, method: HamiltonianExchange) -> Adapted:
    known = list(parameters_of(model.system))
    for name in method.parameter_names:
        if name not in known:
            close = difflib.get_close_matches(name, [*known, TEMPERATURE, PRESSURE], n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            has = f"Its forces have {', '.join(known)}." if known else "Its forces have no global parameters at all."
            raise InputError(f"The states set the parameter {name!r}, which the System does not have.{hint} {has}")
    system, strengths = with_removable_bias(model.system, _varied_parameters(method))
    method = HamiltonianExchange([state | strengths | state for state in _states_of(method)])
    shape = method.grid.shape
    layout = f"a line of {shape[0]}" if len(shape) == 1 else f"a grid of {' by '.join(map(str, shape))}"
    logger.info("%s: %s", "Umbrella windows" if strengths else "States", layout)
    return Adapted(_with_system(model, system), method, tuple(strengths))


def _states_of(method: HamiltonianExchange) -> list[dict[str, float]]:
    return list(method.describe()["states"])


def _varied_parameters(method: HamiltonianExchange) -> list[str]:
    return [name for name in varied_names(_states_of(method)) if name in method.parameter_names]


def _with_system(model: Model, system: openmm.System) -> Model:
    changed = copy.copy(model)
    changed.system = system
    return changed
