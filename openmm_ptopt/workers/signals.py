"""Holds back SIGINT and SIGTERM until a run has committed."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from openmm_ptopt.workers.protocol import WorkerError

Handler = Callable[[int, FrameType | None], object] | signal.Handlers


@contextmanager
def handling(handler: Handler) -> Iterator[None]:
    """Give both signals to `handler` within the block. Only the main thread can."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) is not None}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextmanager
def deferred_signals(on_signal: Callable[[], None]) -> Iterator[None]:
    """Within the block, a signal only calls `on_signal`. Afterwards it has its usual effect."""
    received: list[int] = []
    process = os.getpid()

    def defer(number: int, frame: FrameType | None) -> None:
        if os.getpid() == process:
            received.append(number)
            on_signal()
        elif number == signal.SIGTERM:  # a pool has forked within the block, and must be able to end its workers
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    try:
        with handling(defer):
            yield
    except WorkerError:
        if not received:  # else the same signal has reached the workers
            raise
    if received:
        signal.raise_signal(received[0])
