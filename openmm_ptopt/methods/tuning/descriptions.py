"""Tuners by name, and as a run's settings hold them."""

from dataclasses import asdict, is_dataclass

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.method import Json
from openmm_ptopt.methods.tuning.feedback import Feedback
from openmm_ptopt.methods.tuning.interface import Tuner
from openmm_ptopt.methods.tuning.overlap import Overlap
from openmm_ptopt.methods.tuning.rate import RateControl
from openmm_ptopt.methods.tuning.rejection import EqualRejection

TUNERS: dict[str, type[Tuner] | None] = {
    "none": None,
    "feedback": Feedback,
    "overlap": Overlap,
    "rejection": EqualRejection,
    "rate": RateControl,
}
DEFAULT_TUNER = "feedback"

_BUILT_IN = {kind.__name__: kind for kind in TUNERS.values() if kind}


def check_is_tuner(tuner: object) -> None:
    if not isinstance(tuner, Tuner):
        raise InputError(
            f"The tuner must be one such as Feedback(), with its parentheses, or an instance of your own subclass of "
            f"Tuner, not {tuner!r}."
        )


def describe_tuner(tuner: Tuner | None) -> Json | None:
    """Its class's "name", whether it makes the run a "search", and its "options", which are None for a user's own."""
    if tuner is None:
        return None
    options = asdict(tuner) if type(tuner) in _BUILT_IN.values() and is_dataclass(tuner) else None
    return {"name": type(tuner).__name__, "search": tuner.search_cycles is not None, "options": options}


def restore_tuner(description: Json | None, given: Tuner | None = None) -> Tuner | None:
    """The tuner that `description` came from. One of the user's own is not stored, so it must be `given`."""
    if given is not None:
        check_is_tuner(given)
    if description is not None and description["options"] is None:
        if describe_tuner(given) != description:
            raise InputError(
                f"This run uses a tuner of your own, {description['name']}, and no code is stored with a run. "
                f"Give it again, from Python: ReplicaExchange.resume(directory, tuner={description['name']}())."
            )
        return given
    if given is not None and describe_tuner(given) != description:
        own = "no tuner" if description is None else f"the tuner {description['name']} and its options"
        raise InputError(f"This run was started with {own}, which cannot change. Leave out tuner=, or start a new run.")
    return None if description is None else _BUILT_IN[description["name"]](**description["options"])


def search_reason(method: Json) -> str | None:
    """Why a run of the method with this description has no production cycles, or None if it is not a search."""
    tuner, causes = method.get("tuner"), []
    if tuner and tuner["search"]:
        name = "rate control" if tuner["name"] == RateControl.__name__ else tuner["name"]
        causes.append(f"{name} keeps moving the temperatures")
    if method.get("replication_interval"):
        causes.append("replication copies the best conformation to the highest temperature")
    if not causes:
        return None
    return f"This run is a search for the lowest energy: {' and '.join(causes)}, so no cycle is in equilibrium."
