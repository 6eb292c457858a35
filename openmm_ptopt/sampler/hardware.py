"""Where a run's segments are to be computed."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.units import whole_number


@dataclass(frozen=True)
class Hardware:
    """The user's choices, which may differ each time a run is resumed."""

    platform: str | None = None
    devices: Sequence[int] | None = None
    precision: str | None = None
    workers: int | None = None
    executor: Executor | None = None

    def local_devices(self) -> list[Device]:
        """The device of each worker: by default one worker for each GPU, or else one for each core."""
        devices = choose_devices(self.platform, self.devices, self.precision)
        default = len(devices) if devices[0].batches else available_cores()
        count = default if self.workers is None else whole_number(self.workers, "workers")
        return [devices[worker % len(devices)] for worker in range(count)]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
