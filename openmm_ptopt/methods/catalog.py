"""Methods made again from their descriptions in a run directory."""

from collections.abc import Callable

from openmm_ptopt.errors import unknown_setting
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.hamiltonian import HamiltonianExchange
from openmm_ptopt.methods.method import Json, Method
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import Tuner, restore_tuner

_METHODS: dict[str, Callable[..., Method]] = {
    "Tempering": Tempering,
    "FragmentTempering": FragmentTempering,
    "HamiltonianExchange": lambda states, tuner: HamiltonianExchange(states),
}


def restore_method(description: Json, tuner: Tuner | None = None) -> Method:
    """The method that `description` came from. A tuner of the user's own is not stored, so it is given again."""
    options = {key: value for key, value in description.items() if key not in ("name", "tuner")}
    try:
        return _METHODS[description["name"]](**options, tuner=restore_tuner(description.get("tuner"), tuner))
    except (KeyError, TypeError) as error:
        raise unknown_setting(str(error)) from None
