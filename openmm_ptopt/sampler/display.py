"""Progress while a run goes on: a live table on a terminal or in a notebook, and plain lines in a log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from html import escape
from pathlib import Path

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.model.molecule.matching import Reference
from openmm_ptopt.sampler.progress import Progress
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import describe_duration, describe_time

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = (10.0, 600.0)  # at first and at most; lines thin out as a run grows long


class _Watch:
    """Turns a run's progress into labelled figures."""

    def __init__(self, start: Progress, directory: Path) -> None:
        run = RunReader(directory)
        self._start, self._has_states = start, "states" in run.settings.method
        self._reference = run.reference and Reference(run.molecule.topology, *run.reference)
        self._best_rmsd = math.inf
        self.first: Progress | None = None  # after the first cycle, whose time includes the drawing of the starts

    def figures(self, progress: Progress) -> dict[str, str]:
        since = self.first if self.first and progress.cycle > self.first.cycle else self._start
        done, seconds = progress.time - since.time, progress.wall_seconds - since.wall_seconds
        speed = 86.4 * done / seconds
        about, end = "" if progress.target_error is None else "about ", describe_time(progress.target_time)
        figures = {
            "time": f"{describe_time(progress.time)} of {about}{end} ({progress.phase})",
            "speed": f"{speed:,.0f} ns/day a replica, {speed * len(progress.states):,.0f} in all",
            "time left": about + describe_duration((progress.target_time - progress.time) * seconds / done),
            "acceptance": _acceptance(progress.acceptance),
            "round trips": str(progress.round_trips),
        }
        if progress.target_error is not None:
            error = "not known yet" if progress.error is None else f"{progress.error:.2g}"
            is_precise = progress.error is not None and progress.error <= progress.target_error
            waiting = ", but a check has not passed" * (is_precise and progress.time < progress.target_time)
            figures["error"] = f"{error} (target {progress.target_error:g}{waiting})"
        if self._reference:
            coldest = np.flatnonzero(progress.states == 0)
            rmsd = 10 * min(float(self._reference.rmsd(progress.positions[replica])) for replica in coldest)
            self._best_rmsd = min(rmsd, self._best_rmsd)
            place = "in state 0" if self._has_states else f"at {progress.temperatures[0]:.0f} K"
            figures["RMSD"] = f"{rmsd:.1f} A {place} (best shown {self._best_rmsd:.1f})"
        if progress.retries:
            figures["blow-ups"] = str(progress.retries)
        return figures


Draw = Callable[[Progress, dict[str, str]], None]


@contextmanager
def showing(progress: Callable[[], Progress], directory: Path) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each cycle."""
    start, began = progress(), time.monotonic()
    watch, notebook = _Watch(start, directory), _in_notebook()
    live = notebook or sys.stderr.isatty()
    due = began if live else began + _LOG_SECONDS[0]

    def show(draw: Draw) -> None:
        if (now := progress()).cycle > start.cycle:
            draw(now, watch.figures(now))

    def redraw() -> None:
        nonlocal due
        if watch.first is None:
            watch.first = progress()
        elif (now := time.monotonic()) >= due:
            show(draw)
            due = now + (_REDRAW_SECONDS if live else float(np.clip((now - began) / 10, *_LOG_SECONDS)))

    draw: Draw = _line
    try:
        with _notebook() if notebook else _terminal() if live else nullcontext(_line) as draw:
            yield redraw
    finally:
        show(draw if notebook else _line)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _line(progress: Progress, figures: dict[str, str]) -> None:
    with suppress(OSError):  # a full disk or a closed pipe under the log must not end a run
        print(" | ".join(f"{name} {value}" for name, value in figures.items()), file=sys.stderr, flush=True)


@contextmanager
def _terminal() -> Iterator[Draw]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw(progress: Progress, figures: dict[str, str]) -> None:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold")
        table.add_row("progress", ProgressBar(progress.target_time, progress.time, width=40))
        for name, value in figures.items():
            table.add_row(name, Text(value))
        live.update(table, refresh=True)

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        yield draw


@contextmanager
def _notebook() -> Iterator[Draw]:
    from IPython.display import HTML, display

    def draw(progress: Progress, figures: dict[str, str]) -> None:
        bar = f'<progress value="{progress.time}" max="{progress.target_time}" style="width: 100%"></progress>'
        rows = "".join(f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in figures.items())
        cell.update(HTML(f'<table><tr><td colspan="2">{bar}</td></tr>{rows}</table>'))

    cell = display(HTML("Starting ..."), display_id=True)
    yield draw


def _acceptance(acceptance: Floats) -> str:
    known = 100 * acceptance[~np.isnan(acceptance)]
    if len(known) == 0:
        return "-"
    if len(acceptance) > 15:
        return f"{known.min():.0f} to {known.max():.0f} %, mean {known.mean():.0f} %"
    return " ".join("-" if np.isnan(value) else f"{100 * value:.0f}" for value in acceptance) + " %"
