"""What the loop asks of whatever runs its segments."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Protocol

from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.errors import InputError, RunError

POLL_SECONDS = 0.2  # how often whoever waits for workers looks whether the run is to stop


class Workers(Protocol):
    @property
    def batch_size(self) -> int:
        """How many segments a worker takes at once. They are all of one cycle."""

    def submit(self, segments: Segments) -> Future[Outcomes]: ...

    def close(self) -> None: ...


class WorkerError(RunError):
    """A worker has failed, or is gone."""


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn whatever goes wrong in another process into one of our errors, which says where it happened."""
    try:
        yield
    except (InputError, RunError) as error:
        raise type(error)(f"{culprit}: {error}") from None
    except Exception as error:
        cause = "its segments were cancelled" if isinstance(error, CancelledError) else repr(error)
        raise WorkerError(f"{culprit} failed: {cause}. No complete cycle is lost: resume the run.") from error
