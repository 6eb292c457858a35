"""The three places where segments can run: this process's threads, the ranks of an MPI job, or an executor."""

import logging
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.units import whole_number
from openmm_ptopt.workers.core_binding import binding_warning
from openmm_ptopt.workers.executors.submitting import ExecutorWorkers, checked_executor
from openmm_ptopt.workers.executors.worker_process import Briefing
from openmm_ptopt.workers.hardware import Hardware
from openmm_ptopt.workers.mpi.job import MpiJob, enlist_ranks
from openmm_ptopt.workers.mpi.ranks import start_ranks
from openmm_ptopt.workers.node_sharing import Placement
from openmm_ptopt.workers.protocol import Workers
from openmm_ptopt.workers.threads import describe_threads, start_threads
from openmm_ptopt.workers.worker import Workload

logger = logging.getLogger(__name__)

_GPU_PLATFORMS = ("cuda", "hip", "opencl")


class Backend(Protocol):
    def own_device(self) -> Device:
        """Where the coordinator checks the forces."""

    def uses_gpus(self) -> bool:
        return self.own_device().batches

    def start(self, workload: Workload) -> Workers: ...


def choose_backend(hardware: Hardware, executor: Executor | None) -> Backend:
    """Under MPI this returns on rank 0 alone."""
    if executor is not None:
        return _Executor(hardware, checked_executor(executor))
    job = enlist_ranks()
    return _Threads(hardware) if job is None else _Ranks(hardware, job)


@dataclass(frozen=True)
class _Threads(Backend):
    hardware: Hardware

    def own_device(self) -> Device:
        return self.hardware.local_devices()[0]

    def start(self, workload: Workload) -> Workers:
        devices = self.hardware.local_devices()[: workload.replicas]
        for warning in filter(
            None, [devices[0].caveat, binding_warning([Placement.here()], [devices], self.hardware.workers)]
        ):
            logger.warning("%s", warning)
        workers = start_threads(workload, devices)
        logger.info("Platform: %s", describe_threads(devices, workers.batch_size))
        return workers


@dataclass(frozen=True)
class _Ranks(Backend):
    hardware: Hardware
    job: MpiJob

    def own_device(self) -> Device:
        return self.hardware.local_devices(self.job.share)[0]

    def start(self, workload: Workload) -> Workers:
        return start_ranks(workload, self.hardware, self.job)


@dataclass(frozen=True)
class _Executor(Backend):
    hardware: Hardware
    executor: Executor

    def own_device(self) -> Device:
        """No GPU: this may be a login node, and a pool that forks could not use one that we had touched."""
        on_host = self.hardware.platform is not None and not self.uses_gpus()
        return self.hardware.local_devices()[0] if on_host else choose_devices("CPU")[0]

    def start(self, workload: Workload) -> Workers:
        """Segments go one by one, unless the user has told us the number of workers."""
        workers = None if self.hardware.workers is None else whole_number(self.hardware.workers, "workers")
        size = workload.batch_size(workers, workload.room(workers, gpu=self.uses_gpus())) if workers else 1
        return ExecutorWorkers(self.executor, Briefing(workload.recipe, self.hardware, size))

    def uses_gpus(self) -> bool:
        return str(self.hardware.platform).strip().lower() in _GPU_PLATFORMS
