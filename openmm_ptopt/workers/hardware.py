"""Where a run's segments are to be computed."""

from collections.abc import Sequence
from dataclasses import dataclass

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.fallback import Sharing, usable_devices
from openmm_ptopt.units import whole_number
from openmm_ptopt.workers.context_lock import contexts
from openmm_ptopt.workers.node_sharing import Placement, Share


@dataclass(frozen=True)
class Hardware:
    """The user's choices, which may differ each time a run is resumed. Each process applies them to what it has."""

    platform: str | None = None
    devices: Sequence[int] | None = None
    precision: str | None = None
    workers: int | None = None

    def usable(self, share: Sharing) -> list[Device]:
        with contexts.changing():
            return usable_devices(self.platform, self.devices, self.precision, share)

    def local_devices(self, share: Share | None = None) -> list[Device]:
        """The device of each thread: by default one thread for each GPU of the share, or else one for each core."""
        share = share or Share(available_cores())
        devices = self.usable(share.gpus)
        default = len(devices) if devices[0].batches else share.cores
        count = default if self.workers is None else whole_number(self.workers, "workers")
        return [devices[worker % len(devices)] for worker in range(count)]


def available_cores() -> int:
    return len(Placement.here().cores)
