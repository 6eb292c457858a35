"""Workers that are the ranks of an MPI job, rank 0 among them. Each runs its batches on threads of its own."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, groupby
from typing import NamedTuple, TypeVar

from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath
from openmm_ptopt.engine.segment import Outcomes, Segments
from openmm_ptopt.workers.core_binding import binding_warning
from openmm_ptopt.workers.hardware import Hardware
from openmm_ptopt.workers.mpi.job import MpiJob, this_job
from openmm_ptopt.workers.threads import ThreadWorkers, describe_threads, start_threads
from openmm_ptopt.workers.worker import Worker, Workload, checked_path

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_run_numbers = count()
_threads: dict[int, ThreadWorkers] = {}  # of this rank, for each open run


class _Report(NamedTuple):
    threads: str
    path: ForcePath


def start_ranks(workload: Workload, hardware: Hardware, job: MpiJob) -> ThreadWorkers:
    """A thread of rank 0 stands for each rank, so that rank 0 gets its batches from the same queue as the others."""
    size, run = len(job.placements), next(_run_numbers)
    offers = _on_all(job, _devices, hardware)
    _warn_of_waste(job, offers, hardware)
    threads = sum(map(len, offers))
    room = max(len(devices) * workload.room(threads, gpu=devices[0].batches) for devices in offers)
    batch_size = workload.batch_size(size, room)
    own = _OwnRank(job, run)
    try:
        reports = _on_all(job, _open, run, replace(workload, replicas=batch_size, asynchronous=False), hardware)
    except BaseException:
        own.close()
        raise
    _tell_mapping(job, reports)
    if size > workload.replicas:
        logger.warning("%d replicas cannot keep %d ranks busy. Use fewer ranks, or multiplex.", workload.replicas, size)
    others: list[Worker] = [_AnyOtherRank(job, run)] * (size - 1)
    return ThreadWorkers([*others, own], batch_size)


class _AnyOtherRank(NamedTuple):
    job: MpiJob
    number: int

    def run(self, segments: Segments) -> Outcomes:
        return self.job.on_any(_run, self.number, segments).result()

    def close(self) -> None:
        """Rank 0 closes for all."""


class _OwnRank(NamedTuple):
    job: MpiJob
    number: int

    def run(self, segments: Segments) -> Outcomes:
        return _run(self.number, segments)

    def close(self) -> None:
        self.job.on_others(_close, self.number)
        _close(self.number)


def _on_all(job: MpiJob, function: Callable[..., Answer], *arguments: object) -> list[Answer]:
    others = job.on_others(function, *arguments)
    answers = {0: function(*arguments)} | dict(future.result() for future in others)
    return [answers[rank] for rank in sorted(answers)]


def _devices(hardware: Hardware) -> list[Device]:
    return hardware.local_devices(this_job().share)


def _open(run: int, batch: Workload, hardware: Hardware) -> _Report:
    devices = _devices(hardware)[: batch.replicas]
    if this_job().rank != 0:
        batch = replace(batch, path=checked_path(batch.recipe, devices[0]))
    _threads[run] = start_threads(batch, devices)
    return _Report(describe_threads(devices, _threads[run].batch_size), batch.path)


def _run(run: int, segments: Segments) -> Outcomes:
    return _threads[run].run(segments)


def _close(run: int) -> None:
    if run in _threads:
        _threads.pop(run).close()


def _warn_of_waste(job: MpiJob, offers: Sequence[Sequence[Device]], hardware: Hardware) -> None:
    caveats = [devices[0].caveat for devices in offers]
    for rank in sorted({caveats.index(caveat) for caveat in caveats if caveat}):
        alike = f" and {more} more" if (more := caveats.count(caveats[rank]) - 1) else ""
        logger.warning("Rank %d on %s%s: %s", rank, job.placements[rank].host, alike, caveats[rank])
    if len({devices[0].batches for devices in offers}) > 1:
        logger.warning("Some ranks have no GPU, and the others will wait for them. Start one rank for each GPU.")
    if warning := binding_warning(job.placements, offers, hardware.workers):
        logger.warning("%s", warning)


def _tell_mapping(job: MpiJob, reports: Sequence[_Report]) -> None:
    for (placement, report), group in groupby(range(len(reports)), lambda rank: (_place(job, rank), reports[rank])):
        first, *rest = group
        ranks = f"Ranks {first} to {rest[-1]} on {placement}, each" if rest else f"Rank {first} on {placement}"
        logger.info("%s: %s", ranks, report.threads)
        if report.path != reports[0].path:
            level = logging.WARNING if reports[0].path.fused and not report.path.fused else logging.INFO
            logger.log(level, "The forces there are %s.", report.path.description)


def _place(job: MpiJob, rank: int) -> str:
    placement = job.placements[rank]
    return f"{placement.host} ({placement.visible})" if placement.visible else placement.host
