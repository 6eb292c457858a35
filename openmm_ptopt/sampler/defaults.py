"""The ladder that a run takes when it is given none."""

from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.ladders import geometric, suggested_count
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import DEFAULT_TUNER, TUNERS
from openmm_ptopt.model import Model
from openmm_ptopt.units import Quantity


def default_ladder(model: Model, tmin: Quantity = 280.0, tmax: Quantity = 500.0) -> Floats:
    """Temperatures in a constant ratio, as many as let this molecule accept about a third of its swaps."""
    check_is_model(model)
    return geometric(tmin, tmax, suggested_count(tmin, tmax, degrees_of_freedom(model)))


def default_method(model: Model) -> Tempering:
    """What `ptopt run` does without flags."""
    tuner = TUNERS[DEFAULT_TUNER]
    return Tempering(default_ladder(model), tuner() if tuner else None)


def degrees_of_freedom(model: Model) -> int:
    return int(3 * model.system.getNumParticles() - model.system.getNumConstraints())


def check_is_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"The model must be a Model, such as Model.from_sequence('GYDPETGTWG'), not {model!r}.")
