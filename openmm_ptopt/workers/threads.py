"""Workers that are threads of this process. The dynamics run outside Python's global lock."""

import threading
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.units import counted
from openmm_ptopt.workers.batch_queue import BatchQueue
from openmm_ptopt.workers.worker import DeviceWorker, Worker, Workload, checked_path


class ThreadWorkers:
    """A thread for each worker. A worker that is free takes its next batch without waiting for the coordinator."""

    def __init__(self, workers: Sequence[Worker], batch_size: int) -> None:
        self.batch_size = batch_size
        self._workers = workers
        self._idle = deque(range(len(workers)))
        self._queue: BatchQueue[tuple[Segments, Future[Outcomes]]] = BatchQueue(len(workers))
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(len(workers), thread_name_prefix="ptopt")

    def submit(self, segments: Segments) -> Future[Outcomes]:
        future: Future[Outcomes] = Future()
        with self._lock:
            self._queue.add(segments.cycle, (segments, future))
            if self._idle:
                self._pool.submit(self._work, self._idle.popleft())
        return future

    def run(self, segments: Segments) -> Outcomes:
        """Share the segments among the threads, and wait for them. So all the threads together are a worker too."""
        parts = [self.submit(batch) for batch in segments.split(self.batch_size)]
        return Outcomes.concatenate([part.result() for part in parts])

    def close(self) -> None:
        self._pool.shutdown()
        for worker in self._workers:
            worker.close()

    def _work(self, worker: int) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._idle.append(worker)
                    return
                segments, future = self._queue.take(worker)
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._workers[worker].run(segments))
                except BaseException as error:
                    future.set_exception(error)


def start_threads(workload: Workload, devices: Sequence[Device]) -> ThreadWorkers:
    """A thread for each of the devices, unless there are fewer replicas. The workload's path is the first device's."""
    devices = devices[: workload.replicas]
    size = workload.batch_size(len(devices), workload.room(len(devices), gpu=devices[0].batches))
    paths = {
        device: workload.path if device == devices[0] else checked_path(workload.recipe, device)
        for device in dict.fromkeys(devices)
    }
    return ThreadWorkers([DeviceWorker(workload.recipe, device, paths[device], size) for device in devices], size)


def describe_threads(devices: Sequence[Device], batch_size: int) -> str:
    names = (f"{device.name}, {counted(count, 'worker')}" for device, count in Counter(devices).items())
    copies = batch_size if devices[0].batches else 1
    return "; ".join(names) + (f", {copies} replicas in each Context" if copies > 1 else "")
