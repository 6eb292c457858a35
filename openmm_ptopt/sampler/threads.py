"""Workers that are threads of this process. The dynamics run outside Python's global lock."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.sampler.runners import DeviceRunner, Runner, Workload, batches


class ThreadWorkers:
    """A thread for each runner. Batches start in the order in which they came, on whichever runner is free."""

    def __init__(self, runners: Sequence[Runner], batch_size: int) -> None:
        self.batch_size = batch_size
        self._idle: SimpleQueue[Runner] = SimpleQueue()
        for runner in runners:
            self._idle.put(runner)
        self._pool = ThreadPoolExecutor(len(runners), thread_name_prefix="ptopt")

    def submit(self, segments: Sequence[Segment]) -> Future[list[Outcome]]:
        return self._pool.submit(self._run_batch, segments)

    def run(self, segments: Sequence[Segment]) -> list[Outcome]:
        """Share the segments among the threads, and wait for them. So all the threads together are a runner too."""
        parts = self._pool.map(self._run_batch, batches(segments, self.batch_size))
        return [outcome for part in parts for outcome in part]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()

    def _run_batch(self, segments: Sequence[Segment]) -> list[Outcome]:
        runner = self._idle.get()
        try:
            return runner.run(segments)
        finally:
            self._idle.put(runner)


def start_threads(workload: Workload, devices: Sequence[Device]) -> ThreadWorkers:
    """A thread for each of the devices, unless there are fewer replicas."""
    devices = devices[: workload.replicas]
    size = workload.batch_size(len(devices), workload.room(gpu=devices[0].batches))
    return ThreadWorkers([DeviceRunner(workload.recipe, device, workload.path, size) for device in devices], size)


def describe_threads(devices: Sequence[Device], copies: int) -> str:
    names = (f"{device.name}, {count} worker{'s' * (count > 1)}" for device, count in Counter(devices).items())
    return "; ".join(names) + (f", {copies} replicas in each Context" if copies > 1 else "")
