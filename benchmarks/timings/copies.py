"""A replica's step against the number of copies in one Context, beside stock OpenMM on the same device.

python -m benchmarks.timings.copies [--molecule trp-cage] [--platform OpenCL] [--precision mixed] [--steps 240]
"""

import argparse
import ctypes
import gc
from functools import partial

from benchmarks.common.harness import SEQUENCES, alternate, processor
from openmm_ptopt.engine.devices import choose_devices
from openmm_ptopt.engine.sample_molecule import Specimen
from openmm_ptopt.engine.throughput import Bench
from openmm_ptopt.model import Model

COPIES = (8, 32, 56, 80)


class _Heap(ctypes.Structure):
    """glibc's struct mallinfo2."""

    _fields_ = (
        ("_", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("__", ctypes.c_size_t * 2),
        ("used", ctypes.c_size_t),
        ("___", ctypes.c_size_t * 2),
    )


def heap_megabytes() -> float:
    gc.collect()
    survey = ctypes.CDLL(None).mallinfo2
    survey.restype = _Heap
    heap = survey()
    return (heap.mapped + heap.used) / 2**20


def context_megabytes(bench: Bench, copies: int) -> float:
    """What is freed with a Context that has run. A CPU device's buffers count, but a GPU's do not."""
    stepper = bench.plugin(copies)
    held = heap_megabytes()
    del stepper
    return held - heap_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--molecule", choices=SEQUENCES, default="trp-cage")
    parser.add_argument("--platform", default="OpenCL")
    parser.add_argument("--precision")
    parser.add_argument("--steps", type=int, default=240, help="steps of all copies together in each timing")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()

    device = choose_devices(options.platform, precision=options.precision)[0]
    bench = Bench(Specimen.of(Model.from_sequence(SEQUENCES[options.molecule])), device)
    steppers = {"OpenMM": bench.stock()} | {f"{copies} copies": bench.plugin(copies) for copies in COPIES}
    steps = {name: max(options.steps // stepper.copies, 1) for name, stepper in steppers.items()}
    seconds = alternate({name: partial(steppers[name].step, steps[name]) for name in steppers}, options.rounds)
    each = {name: seconds[name] / steps[name] / stepper.copies for name, stepper in steppers.items()}

    print(f"{options.molecule} with GBn2 on {device.name}\n{processor()}\n")
    print(f"{'':12}{'ms a replica and step':>22}{'vs OpenMM':>11}")
    for name, time in each.items():
        print(f"{name:12}{1000 * time:22.3f}{time / each['OpenMM']:11.2f}")

    print(f"\n{'':12}{'MB of the Context':>22}{'MB for each copy added':>25}")
    memory = [context_megabytes(bench, copies) for copies in COPIES]
    for row, copies in enumerate(COPIES):
        slope = f"{(memory[row] - memory[row - 1]) / (copies - COPIES[row - 1]):25.3f}" if row else ""
        print(f"{f'{copies} copies':12}{memory[row]:22.2f}{slope}")


if __name__ == "__main__":
    main()
