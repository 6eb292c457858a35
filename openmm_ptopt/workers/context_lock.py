"""Keeps the making and destroying of Contexts apart from their use, among all threads of this process.

OpenMM's CPU platform finds a Context's data in one static table, which has no lock of its own.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _ContextLock:
    def __init__(self) -> None:
        self._discarded: list[object] = []
        self._inherited: list[object] = []
        self._start_afresh()
        os.register_at_fork(after_in_child=self._start_afresh)

    @contextmanager
    def using(self) -> Iterator[None]:
        """Any number of threads may use Contexts at once."""
        with self._turn, self._idle:
            self._users += 1
        try:
            yield
        finally:
            with self._idle:
                self._users -= 1
                self._idle.notify_all()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """One thread may make or destroy Contexts, once the present users are done. Later ones wait for it."""
        with self._turn:
            with self._idle:
                self._idle.wait_for(lambda: self._users == 0)
            self._discarded.clear()
            yield

    def discard(self, owner: object) -> None:
        """Destroy the owner of a Context at the next change. This takes no lock, so the garbage collector may ask."""
        self._discarded.append(owner)

    def _start_afresh(self) -> None:
        self._turn, self._idle, self._users = threading.Lock(), threading.Condition(), 0
        # A forked child must keep its parent's Contexts: destroying one would wait for threads that it does not have.
        self._inherited += self._discarded
        self._discarded = []


contexts = _ContextLock()
