"""What the benchmarks share: the processor's name, the molecules, and timing that alternates the sides."""

import platform
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

SEQUENCES = {
    "chignolin": "GYDPETGTWG",
    "trp-cage": "NLYIQWLKDGGPSSGRPPPS",
    "villin": "MLSDEDFKAVFGMTRSAFANLPLWKQQNLKKEKGLF",
}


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
