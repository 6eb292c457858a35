"""Progress while a run goes on: a live table on a terminal, and plain lines in a log."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from openmm_ptopt.arrays import Floats
from openmm_ptopt.model.molecule.matching import Reference
from openmm_ptopt.sampler.exchange import ReplicaExchange
from openmm_ptopt.sampler.progress import Progress
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import describe_duration, describe_time

logger = logging.getLogger(__name__)

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = (10.0, 600.0)  # at first and at most; lines thin out as a run grows long


class _Watch:
    """Turns a run's progress into labelled figures."""

    def __init__(self, exchange: ReplicaExchange) -> None:
        run = RunReader(exchange.directory)
        self._start = exchange.progress
        self._reference = run.reference and Reference(run.molecule.topology, *run.reference)
        self._best_rmsd = math.inf

    def figures(self, progress: Progress) -> dict[str, str]:
        done, seconds = progress.time - self._start.time, progress.wall_seconds - self._start.wall_seconds
        speed = 86.4 * done / seconds
        figures = {
            "time": f"{describe_time(progress.time)} of {describe_time(progress.target_time)} ({progress.phase})",
            "speed": f"{speed:,.0f} ns/day a replica, {speed * len(progress.states):,.0f} in all",
            "time left": describe_duration((progress.target_time - progress.time) * seconds / done),
            "acceptance": _acceptance(progress.acceptance),
            "round trips": str(progress.round_trips),
        }
        if self._reference:
            coldest = np.flatnonzero(progress.states == 0)
            rmsd = 10 * min(float(self._reference.rmsd(progress.positions[replica])) for replica in coldest)
            self._best_rmsd = min(rmsd, self._best_rmsd)
            figures["RMSD"] = f"{rmsd:.1f} A at {progress.temperatures[0]:.0f} K (best shown {self._best_rmsd:.1f})"
        if progress.retries:
            figures["blow-ups"] = str(progress.retries)
        return figures


@contextmanager
def show_progress(exchange: ReplicaExchange) -> Iterator[None]:
    watch, console = _Watch(exchange), Console(stderr=True)
    first_cycle, began = exchange.progress.cycle, time.monotonic()
    live = Live(console=console, auto_refresh=False, transient=True) if sys.stderr.isatty() else None
    due = began if live else began + _LOG_SECONDS[0]

    def log_line() -> None:
        logger.info("%s", " | ".join(f"{name} {value}" for name, value in watch.figures(exchange.progress).items()))

    def report(_: ReplicaExchange) -> None:
        nonlocal due
        now = time.monotonic()
        if now < due:
            return
        if live:
            progress = exchange.progress
            live.update(_table(progress, watch.figures(progress)), refresh=True)
        else:
            log_line()
        due = now + (_REDRAW_SECONDS if live else float(np.clip((now - began) / 10, *_LOG_SECONDS)))

    exchange.reporters.append(report)
    try:
        if live:
            live.start()
        yield
    finally:
        if live:
            live.stop()
        if exchange.progress.cycle > first_cycle:
            log_line()


def _table(progress: Progress, figures: dict[str, str]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_row("progress", ProgressBar(progress.target_time, progress.time, width=40))
    for name, value in figures.items():
        table.add_row(name, Text(value))
    return table


def _acceptance(acceptance: Floats) -> str:
    known = 100 * acceptance[~np.isnan(acceptance)]
    if len(known) == 0:
        return "-"
    if len(acceptance) > 15:
        return f"{known.min():.0f} to {known.max():.0f} %, mean {known.mean():.0f} %"
    return " ".join("-" if np.isnan(value) else f"{100 * value:.0f}" for value in acceptance) + " %"
