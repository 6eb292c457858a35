"""The ladder, the method, the dynamics and the pace of frames that a run takes when it is given none."""

from dataclasses import replace

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.engine.fusing import NotFusable, fuse
from openmm_ptopt.engine.guides import guide_torsions
from openmm_ptopt.engine.moves.planning import trials_per_cycle
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.ladders import geometric, suggested_count
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import DEFAULT_TUNER, TUNERS
from openmm_ptopt.model import Model
from openmm_ptopt.units import Quantity


class _Default(float):
    """Can be told from the same number given on purpose."""


FRAME_INTERVAL, _GUIDED_FRAME_INTERVAL = _Default(10.0), 2.0  # ps


def default_ladder(model: Model, tmin: Quantity = 280.0, tmax: Quantity = 500.0) -> Floats:
    """Temperatures in a constant ratio, as many as let this molecule accept about a third of its swaps."""
    check_is_model(model)
    return geometric(tmin, tmax, suggested_count(tmin, tmax, degrees_of_freedom(model)))


def default_method(model: Model, target_error: float | None) -> Tempering:
    """What `ptopt run` does without flags."""
    ladder, tuner = default_ladder(model), TUNERS[DEFAULT_TUNER]
    if target_error is not None and takes_guides(model):
        return Tempering(ladder, guided=True)
    return Tempering(ladder, tuner() if tuner else None)


def default_dynamics(method: object) -> Dynamics:
    """Guides leave the folds free to climb, so the pace of swaps and of the heat bath then counts."""
    return Dynamics(steps_per_cycle=25, friction=4) if is_guided(method) else Dynamics()


def settled_frame_interval(given: Quantity, method: object) -> Quantity:
    """Guides are learnt from frames, and make folds change so fast that sparse frames would hold the verdict back."""
    return _GUIDED_FRAME_INTERVAL if given is FRAME_INTERVAL and is_guided(method) else given


def with_settled_moves(dynamics: Dynamics, model: Model, method: object, on_gpus: bool) -> Dynamics:
    """On a GPU all copies would wait for the trials of the hottest, so there "auto" is the same for all."""
    if not isinstance(dynamics, Dynamics):
        return dynamics
    if on_gpus and dynamics.moves == "auto":
        return replace(dynamics, moves=trials_per_cycle(dynamics, model.system, model.topology, on_gpus))
    if on_gpus or dynamics.moves is not None or not is_guided(method):
        return dynamics
    try:
        fuse(model.system, model.topology, copies=2)  # which takes all of the energy or nothing, as moves do
    except NotFusable:
        return dynamics
    return replace(dynamics, moves="auto")


def is_guided(method: object) -> bool:
    return isinstance(method, Tempering) and bool(method.describe().get("guided"))


def takes_guides(model: Model) -> bool:
    try:
        guide_torsions(model.topology, model.system)
    except InputError:
        return False
    return True


def degrees_of_freedom(model: Model) -> int:
    return int(3 * model.system.getNumParticles() - model.system.getNumConstraints())


def check_is_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"The model must be a Model, such as Model.from_sequence('GYDPETGTWG'), not {model!r}.")
