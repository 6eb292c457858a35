"""Methods made again from their descriptions in a run directory."""

from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.method import Json, Method
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import Tuner, restore_tuner


def restore_method(description: Json, tuner: Tuner | None = None) -> Method:
    """The method that `description` came from. A tuner of the user's own is not stored, so it is given again."""
    kind = FragmentTempering if description["name"] == "FragmentTempering" else Tempering
    options = {key: value for key, value in description.items() if key not in ("name", "tuner")}
    return kind(**options, tuner=restore_tuner(description.get("tuner"), tuner))
