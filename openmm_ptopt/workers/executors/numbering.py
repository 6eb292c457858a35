"""Numbers the workers of a run on one node, whatever started them, so that they can take its GPUs in turn."""

import errno
import hashlib
import socket
from itertools import count

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.workers.node_sharing import Placement


class Seats:
    """The numbers that one process holds.

    Each is the name of a socket in Linux's abstract namespace, on which nothing listens. Only one process can have a
    name, no file is left behind, and the name of a process that dies is free for the one that replaces it.
    """

    def __init__(self, run: str) -> None:
        self._table = hashlib.sha256(f"{run} {Placement.here().visible}".encode()).hexdigest()[:32]
        self._held: list[socket.socket] = []

    def next_gpu(self, devices: list[Device]) -> list[Device]:
        """The one whose turn it is."""
        return devices if len(devices) == 1 else [devices[self._take(devices[0].platform) % len(devices)]]

    def release(self) -> None:
        while self._held:
            self._held.pop().close()

    def _take(self, platform: str) -> int:
        self._held.append(seat := socket.socket(socket.AF_UNIX))
        return next(number for number in count() if _claim(seat, f"\0ptopt-{self._table}-{platform}-{number}"))


def _claim(seat: socket.socket, name: str) -> bool:
    try:
        seat.bind(name)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True
