"""What runs in the workers of a user's executor. Each process keeps a run's System and Contexts between segments."""

import hashlib
import multiprocessing
import os
import pickle
import signal
import socket
import sys
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath
from openmm_ptopt.engine.recipe import Recipe
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.workers.executors.numbering import Seats
from openmm_ptopt.workers.hardware import Hardware
from openmm_ptopt.workers.worker import DeviceWorker, checked_path

_KEEP_SECONDS = 60  # no one tells a worker that a run is over, so a new run clears away those unused for so long


class Briefing(NamedTuple):
    """All that a worker needs to know of a run."""

    recipe: Recipe
    hardware: Hardware
    batch_size: int

    def packed(self) -> bytes:
        return zlib.compress(pickle.dumps(self), level=1)


class Ticket(NamedTuple):
    """Stands for the packed briefing in each task."""

    digest: str
    file: str  # holds it, for workers that share the coordinator's disk
    content: bytes | None = None  # only for a worker that has asked


class News(NamedTuple):
    """What a new worker runs on."""

    description: str
    warning: str


class Reply(NamedTuple):
    outcomes: Outcomes | None
    news: News | None = None


class Request(NamedTuple):
    """The reply of a worker that needs the briefing."""

    worker: str


@dataclass(eq=False)
class _Run:
    briefing: Briefing
    seats: Seats
    idle: list[DeviceWorker] = field(default_factory=list)
    paths: dict[Device, ForcePath] = field(default_factory=dict)
    last_used: float = field(default_factory=time.monotonic)

    def new_worker(self) -> tuple[DeviceWorker, News]:
        recipe, hardware, batch_size = self.briefing
        (device,) = hardware.usable(self.seats.next_gpu)
        if device not in self.paths:
            self.paths[device] = checked_path(recipe, device)
        worker = DeviceWorker(recipe, device, self.paths[device], batch_size)
        host = socket.gethostname()
        description = f"{host}: {device.name}, with {self.paths[device].description}"
        return worker, News(description, device.caveat and f"{host}: {device.caveat}")

    def close(self) -> None:
        while self.idle:
            self.idle.pop().close()
        self.seats.release()


class _Process:
    """The runs that this process knows. Any of its threads may take any of a run's idle workers."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.runs: dict[str, _Run] = {}

    def find(self, ticket: Ticket) -> _Run | None:
        if ticket.digest not in self.runs and (content := ticket.content or _read(ticket)):
            _leave_interrupts_to_the_coordinator()
            for digest in [key for key, run in self.runs.items() if time.monotonic() - run.last_used > _KEEP_SECONDS]:
                self.runs.pop(digest).close()
            self.runs[ticket.digest] = _Run(pickle.loads(zlib.decompress(content)), Seats(ticket.digest))
        return self.runs.get(ticket.digest)


_processes: dict[int, _Process] = {}  # by their id, so that a forked worker leaves its parent's alone


def run_segments(ticket: Ticket, segments: Segments | None) -> Reply | Request:
    """With no segments, this only delivers the briefing."""
    process = _processes.setdefault(os.getpid(), _Process())
    with process.lock:
        run = process.find(ticket)
        if run is None:
            return Request(_address())
        worker, news = (run.idle.pop(), None) if run.idle else run.new_worker()
    try:
        return Reply(None if segments is None else worker.run(segments), news)
    finally:
        run.idle.append(worker)
        run.last_used = time.monotonic()


def forget(ticket: Ticket) -> None:
    """Free the Contexts that threads of this process have made for a run."""
    process = _processes.setdefault(os.getpid(), _Process())
    with process.lock:
        if ticket.digest in process.runs:
            process.runs.pop(ticket.digest).close()


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read(ticket: Ticket) -> bytes | None:
    with suppress(OSError):
        content = Path(ticket.file).read_bytes()
        if digest_of(content) == ticket.digest:  # on another machine the name could be anyone's file
            return content
    return None


def _address() -> str:
    with suppress(KeyError, ValueError):  # not a worker of Dask's
        return str(sys.modules["distributed"].get_worker().address)
    return f"{socket.gethostname()}:{os.getpid()}"


def _is_pool_process() -> bool:
    return multiprocessing.parent_process() is not None and threading.current_thread() is threading.main_thread()


def _leave_interrupts_to_the_coordinator() -> None:
    """Ctrl-C comes to a whole pool, and would break it."""
    if _is_pool_process():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
