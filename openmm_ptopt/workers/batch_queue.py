"""Which of the waiting batches a free worker gets."""

from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Generic, TypeVar

Batch = TypeVar("Batch")

_SLOW = 1.5  # times the usual gap between a worker's turns


class BatchQueue(Generic[Batch]):
    """Slow workers get the replicas that are furthest ahead, and the others those that are furthest behind.

    Handed out in order, a late replica would now and then be made later still, until all the rest wait for it.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._by_cycle: defaultdict[int, deque[Batch]] = defaultdict(deque)
        self._turn = 0
        self._last_turns: dict[Hashable, int] = {}

    def __bool__(self) -> bool:
        return bool(self._by_cycle)

    def add(self, cycle: int, batch: Batch) -> None:
        self._by_cycle[cycle].append(batch)

    def take(self, worker: Hashable) -> Batch:
        # Between two turns of an average worker, each of the others has one. So speeds show without a clock.
        self._turn += 1
        slow = self._turn - self._last_turns.get(worker, self._turn) > _SLOW * self._workers
        self._last_turns[worker] = self._turn
        cycle = max(self._by_cycle) if slow else min(self._by_cycle)
        batch = self._by_cycle[cycle].popleft()
        if not self._by_cycle[cycle]:
            del self._by_cycle[cycle]
        return batch
