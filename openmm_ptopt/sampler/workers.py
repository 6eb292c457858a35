"""What the loop asks of whatever runs its segments."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Protocol

from openmm_ptopt.engine.segment import Outcome, Segment


class Workers(Protocol):
    @property
    def batch_size(self) -> int:
        """How many segments a worker runs at once."""

    def submit(self, segments: Sequence[Segment]) -> Future[list[Outcome]]: ...

    def close(self) -> None: ...
