"""Workers behind a `concurrent.futures.Executor` of the user's. They may come and go, and none can be counted on."""

import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from threading import Event
from typing import Any

from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.errors import InputError
from openmm_ptopt.workers.executors import worker_process
from openmm_ptopt.workers.executors.worker_process import Briefing, News, Reply, Request, Ticket
from openmm_ptopt.workers.protocol import blaming

logger = logging.getLogger(__name__)


def checked_executor(given: Any) -> Executor:
    executor = given.get_executor() if hasattr(given, "get_executor") else given  # a Dask client
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(f"The executor must be one such as ProcessPoolExecutor(4) or a Dask client's, not {given!r}.")
    return executor


class _Batch(Future[Outcomes]):
    """The outcomes of some segments, however often they have to be sent."""

    def __init__(self, segments: Segments, broken: Event) -> None:
        super().__init__()
        self.segments, self._broken = segments, broken
        self.task: Future[Reply | Request] | None = None

    def cancel(self) -> bool:
        cancelled, task = super().cancel(), self.task
        # Before Python 3.12, a broken pool that meets a cancelled task fails to end its processes.
        if task is not None and not self._broken.is_set():
            task.cancel()
        return cancelled

    @contextmanager
    def taking_errors(self) -> Iterator[None]:
        """An error in one of the executor's callbacks would be lost, and the run would wait for good."""
        try:
            with blaming("The executor"):
                yield
        except BaseException as error:
            if isinstance(error.__cause__, BrokenExecutor):
                self._broken.set()
            with suppress(InvalidStateError):  # cancelled meanwhile
                self.set_exception(error)


class ExecutorWorkers:
    """Tasks carry only a ticket. A worker gets the System from a temporary file, or else asks for it."""

    def __init__(self, executor: Executor, briefing: Briefing) -> None:
        self.batch_size = briefing.batch_size
        self._executor, self._content = executor, briefing.packed()
        self._is_dask = type(executor).__module__.startswith("distributed.")
        self._file = tempfile.NamedTemporaryFile(prefix="ptopt-")  # noqa: SIM115 (lives as long as the workers)
        self._file.write(self._content)
        self._file.flush()
        self._ticket = Ticket(worker_process.digest_of(self._content), self._file.name)
        self._deliveries: dict[str, Future[Reply | Request]] = {}
        self._told: set[News] = set()
        self._broken = Event()

    def submit(self, segments: Segments) -> Future[Outcomes]:
        batch = _Batch(segments, self._broken)
        self._start(batch)
        return batch

    def close(self) -> None:
        """The executor stays open: it is the user's."""
        self._file.close()
        worker_process.forget(self._ticket)

    def _start(self, batch: _Batch) -> None:
        with batch.taking_errors():
            if not batch.cancelled():
                batch.task = task = self._send(self._ticket, batch.segments)
                task.add_done_callback(partial(self._on_reply, batch))

    def _on_reply(self, batch: _Batch, task: Future[Reply | Request]) -> None:
        batch.task = None
        with batch.taking_errors():
            reply = task.result()
            if isinstance(reply, Request):
                self._deliver(reply.worker).add_done_callback(partial(self._on_delivery, batch))
            else:
                assert reply.outcomes is not None
                self._tell(reply)
                batch.set_result(reply.outcomes)

    def _on_delivery(self, batch: _Batch, delivery: Future[Reply | Request]) -> None:
        with batch.taking_errors():
            self._tell(delivery.result())
            self._start(batch)

    def _deliver(self, worker: str) -> Future[Reply | Request]:
        """All the batches that a worker hands back wait for one delivery. Only Dask lets us address it."""
        if worker not in self._deliveries or self._deliveries[worker].done():
            options = {"workers": [worker], "allow_other_workers": True} if self._is_dask else {}
            self._deliveries[worker] = self._send(self._ticket._replace(content=self._content), None, **options)
        return self._deliveries[worker]

    def _send(self, ticket: Ticket, segments: Segments | None, **options: object) -> Future[Reply | Request]:
        # Dask would hash each task and search its arguments, both in vain.
        options |= {"pure": False} if self._is_dask else {}
        return self._executor.submit(partial(worker_process.run_segments, ticket, segments), **options)

    def _tell(self, reply: Reply | Request) -> None:
        if isinstance(reply, Reply) and reply.news and reply.news not in self._told:
            self._told.add(reply.news)
            logger.info("Workers on %s", reply.news.description)
            if reply.news.warning:
                logger.warning("Workers on %s", reply.news.warning)
