"""What the benchmarks share: the processor's name, the molecules, timing that alternates the sides, and tables."""

import math
import os
import platform
import resource
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

SEQUENCES = {
    "chignolin": "GYDPETGTWG",
    "trp-cage": "NLYIQWLKDGGPSSGRPPPS",
    "villin": "MLSDEDFKAVFGMTRSAFANLPLWKQQNLKKEKGLF",
}
HELIX = "ACE-AAQAAAAQAA-NME"
ENTRIES = {"chignolin": "1UAO", "trp-cage": "1L2Y", "villin": "1VII"}
ANGSTROMS = 10  # in a nm


def structure(entry: str, folder: Path | None) -> str:
    """A PDB entry's file in the folder, or without one its ID, which is then downloaded."""
    return str(folder.absolute() / f"{entry}.pdb") if folder else entry


def processor() -> str:
    """The processor's name, with the family and model that virtual machines leave out of it."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    if "model name" not in fields:
        return platform.processor() or platform.machine()
    return f"{fields['model name']} (family {fields.get('cpu family')}, model {fields.get('model')})"


def alternate(
    sides: Mapping[str, Callable[[], object]], rounds: int = 5, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Call the sides in turn, so that the machine's noise falls on all alike. Returns each one's median seconds."""
    times: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(rounds):
        for name, side in sides.items():
            start = clock()
            side()
            times[name].append(clock() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def use_cores(count: int) -> None:
    """Keep this process and its children on so many cores. OpenMM has a thread of its own even when given only one."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-count:])


def peak_megabytes() -> float:
    """The most memory that this process has had resident."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage carries the parent's peak over into a child
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def heading(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def with_error(values: Sequence[float], digits: int = 1) -> str:
    """The mean of independent values, with its standard error."""
    error = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return f"{statistics.fmean(values):.{digits}f} ± {error:.{digits}f}"
