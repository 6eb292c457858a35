"""Workers that are threads of this process. The dynamics run outside Python's global lock."""

import threading
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.sampler.backlog import Backlog
from openmm_ptopt.sampler.runners import DeviceRunner, Runner, Workload, batches


class ThreadWorkers:
    """A thread for each runner. A runner that is free takes its next batch without waiting for the coordinator."""

    def __init__(self, runners: Sequence[Runner], batch_size: int) -> None:
        self.batch_size = batch_size
        self._runners = runners
        self._idle = deque(range(len(runners)))
        self._backlog: Backlog[tuple[Sequence[Segment], Future[list[Outcome]]]] = Backlog(len(runners))
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(len(runners), thread_name_prefix="ptopt")

    def submit(self, segments: Sequence[Segment]) -> Future[list[Outcome]]:
        future: Future[list[Outcome]] = Future()
        with self._lock:
            self._backlog.add(min(segment.cycle for segment in segments), (segments, future))
            if self._idle:
                self._pool.submit(self._work, self._idle.popleft())
        return future

    def run(self, segments: Sequence[Segment]) -> list[Outcome]:
        """Share the segments among the threads, and wait for them. So all the threads together are a runner too."""
        parts = [self.submit(batch) for batch in batches(segments, self.batch_size)]
        return [outcome for part in parts for outcome in part.result()]

    def close(self) -> None:
        self._pool.shutdown()
        for runner in self._runners:
            runner.close()

    def _work(self, worker: int) -> None:
        while True:
            with self._lock:
                if not self._backlog:
                    self._idle.append(worker)
                    return
                segments, future = self._backlog.take(worker)
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._runners[worker].run(segments))
                except BaseException as error:
                    future.set_exception(error)


def start_threads(workload: Workload, devices: Sequence[Device]) -> ThreadWorkers:
    """A thread for each of the devices, unless there are fewer replicas."""
    devices = devices[: workload.replicas]
    size = workload.batch_size(len(devices), workload.room(gpu=devices[0].batches))
    return ThreadWorkers([DeviceRunner(workload.recipe, device, workload.path, size) for device in devices], size)


def describe_threads(devices: Sequence[Device], copies: int) -> str:
    names = (f"{device.name}, {count} worker{'s' * (count > 1)}" for device, count in Counter(devices).items())
    return "; ".join(names) + (f", {copies} replicas in each Context" if copies > 1 else "")
