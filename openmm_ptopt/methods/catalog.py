"""Methods made again from their descriptions in a run directory."""

from openmm_ptopt.methods.method import Json, Method
from openmm_ptopt.methods.tempering import Tempering


def restore_method(description: Json, tuner: None = None) -> Method:
    """The method that `description` came from. A tuner of the user's own is not stored, so it is given again."""
    return Tempering(description["temperatures"], tuner)
