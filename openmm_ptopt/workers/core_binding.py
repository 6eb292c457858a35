"""Whether Open MPI's binding keeps a run from cores that it could use."""

from collections.abc import Sequence

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.workers.node_sharing import Placement


def binding_warning(placements: Sequence[Placement], threads: Sequence[Sequence[Device]], workers: int | None) -> str:
    """From the place of each rank, the device of each of its threads, and the number of threads that was asked for."""
    for rank, (mine, devices) in enumerate(zip(placements, threads, strict=True)):
        idle = mine.denied.difference(*(other.cores for other in placements if other.host == mine.host))
        thread_for_each_core = workers is None and devices[0].on_host
        if idle and (thread_for_each_core or len(devices) > len(mine.cores)):
            return (
                f"Open MPI has bound rank {rank} to {len(mine.cores)} of the {len(mine.cores | mine.denied)} cores on "
                f"{mine.host}, and left {len(idle)} idle. Give mpiexec the option --bind-to none."
            )
    return ""
