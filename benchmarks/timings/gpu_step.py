"""What can be counted of a GPU's step without a GPU, beside another installed version. It measures no GPU's speed.

    pip install nvidia-cuda-nvdisasm
    python -m benchmarks.timings.gpu_step PYTHON [--salt 0.1]

PYTHON is the interpreter of the other version's environment, with the same OpenMM. Both step trp-cage in mixed
precision on the tests' stand-in for NVIDIA's driver, which notes the launches and the sources, and NVRTC compiles
those. Then they take turns on one thread of PoCL, in processor time.

Instructions a pair are those that the busiest warp issues for a tile, over the pairs that each of its threads visits.
The higher count has every branch. The lower leaves out those that take a reciprocal, which only close pairs need.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common.harness import SEQUENCES, heading, processor, row, use_cores
from benchmarks.common.sass import Kernel, disassemble
from benchmarks.timings.release import ask
from support.cuda import build_standin_driver, compile_for, read_resources
from support.gpu import installed_file

ARCHITECTURES = ("sm_80", "sm_89")
TIMED = {  # the sequence, the copies, and the steps of a turn
    "alanine dipeptide": ("ACE-Ala-NME", 64, 10),
    "chignolin": (SEQUENCES["chignolin"], 8, 5),
    "trp-cage": (SEQUENCES["trp-cage"], 2, 5),
    "villin and chignolin in one chain": (SEQUENCES["villin"] + SEQUENCES["chignolin"], 1, 1),  # keeps no slopes
}

# The scripts use only what every release has.
CONTEXT = """
import numpy as np, openmm, openmm_ptopt as pt
sequence, copies, salt, platform = sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), sys.argv[4]
model = pt.Model.from_sequence(sequence, salt=salt)
system, _ = pt.fuse(model.system, model.topology, copies)
integrator = pt.ReplicaLangevinIntegrator(300, 1, 0.002, copies)
context = openmm.Context(system, integrator, openmm.Platform.getPlatform(platform), {"Precision": "mixed"})
start = np.tile(model.positions.value_in_unit(openmm.unit.nanometer), (copies, 1))
context.setPositions(start)
integrator.step(1)
"""
RECORDER = f"""
import ctypes, json, os, sys
folder, library = sys.argv[5:]
driver, *_ = [ctypes.CDLL(f"{{folder}}/{{name}}") for name in ("libcuda.so.1", "libnvrtc.so.12", "libcufft.so.11")]
driver.takeJournal.restype = ctypes.c_char_p
os.environ["OPENMM_CACHE_DIR"] = folder
import openmm
if library not in openmm.pluginLoadedLibNames:
    openmm.Platform.loadPluginLibrary(library)
{CONTEXT}
journals = [driver.takeJournal().decode()]
for steps in (1, 2):
    integrator.step(steps)
    journals.append(driver.takeJournal().decode())
json.dump(journals, sys.stdout)
"""
SERVER = f"""
import sys, time
{CONTEXT}
print("ready", flush=True)
for line in sys.stdin:
    context.setPositions(start)
    context.setVelocitiesToTemperature(300, 1)
    began = time.process_time()
    integrator.step(int(line))
    context.getState(positions=True)
    print((time.process_time() - began) / int(line) / copies, flush=True)
"""


class Step(NamedTuple):
    launches: list[str]
    programs: list[tuple[str, str]]  # the sources of the plugin's kernels among them, with the compiler's options


def record(python: list[str], driver: Path, salt: float) -> Step:
    arguments = [SEQUENCES["trp-cage"], 32, salt, "CUDA", driver, installed_file("OpenMM-CUDA-12", "libOpenMMCUDA.so")]
    printed = subprocess.run([*python, "-c", RECORDER, *map(str, arguments)], stdout=subprocess.PIPE, check=True).stdout
    start, one, two = json.loads(printed)

    def details(journal: str, kind: str) -> list[str]:
        return re.findall(f"(?:^|\x1e){kind}\x1f([^\x1e]*)", journal)

    programs = zip(details(start, "source"), details(start, "options"), strict=True)
    launches = details(two, "launch")[len(details(one, "launch")) :]
    return Step(launches, [program for program in programs if "TILE_STEPS" in program[0]])


def instructions_a_pair(kernel: Kernel, steps: int) -> tuple[float, float] | None:
    """For distant pairs and with every branch. The loop over the tiles is the first that stores in shared memory."""
    loops = [loop for loop in kernel.loops() if any("STS" in each for each in kernel.instructions(loop))]
    if not loops:
        return None
    tile, pair = loops[0], next((loop for loop in loops[1:] if loop.start in loops[0]), range(0))
    # What is left of a warp's barrier marks each step, and shows how far the compiler has unrolled them.
    repeats = steps / kernel.instructions(pair or tile).count("NOP")
    counts = {index: len(kernel.blocks[index].instructions) * (repeats if index in pair else 1) for index in tile}
    close = [index for index in pair if any(each.startswith("MUFU.RCP") for each in kernel.blocks[index].instructions)]
    total = sum(counts.values())
    return (total - sum(counts[index] for index in close)) / steps, total / steps


def double_instructions(kernel: Kernel) -> str:
    """Those in double precision, conversions included. The loops within the first are SHAKE's sweeps."""

    def count(span: range | None) -> int:
        return sum(bool(re.search(r"\bD(ADD|MUL|FMA|SETP)|\.F64", each)) for each in kernel.instructions(span))

    in_sweeps = sum(map(count, kernel.loops()[1:]))
    return f"{count(None) - in_sweeps} once, and {in_sweeps} in the sweeps"


def print_counts(name: str, step: Step, architecture: str) -> None:
    sums = np.zeros(2)
    for source, options in step.programs:
        compiled, steps = compile_for(architecture, source, options), int(re.search(r"TILE_STEPS = (\d+)", source)[1])
        kernels, resources = disassemble(compiled.cubin), read_resources(compiled.report)
        for launch in filter(kernels.__contains__, step.launches):
            counts, used = instructions_a_pair(kernels[launch], steps), resources[launch]
            sums += counts or 0
            pairs = "{:.0f} to {:.0f}".format(*counts) if counts else ""
            doubles = double_instructions(kernels[launch]) if launch == "stepClusters" else ""
            row(name, architecture, f"`{launch}`", pairs, used.registers, used.spilled, doubles)
    row(name, architecture, "all", "{:.0f} to {:.0f}".format(*sums), "", "", "")


def time_on_pocl(
    pythons: list[list[str]], sequence: str, copies: int, steps: int, salt: float, rounds: int
) -> np.ndarray:
    """For each round and version, the seconds of one copy's step."""
    environment = os.environ | {"POCL_MAX_PTHREAD_COUNT": "1", "OPENMM_CPU_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        commands = [[*python, "-c", SERVER, sequence, str(copies), str(salt), "OpenCL"] for python in pythons]
        servers = [stack.enter_context(subprocess.Popen(command, env=environment, **pipes)) for command in commands]
        for server in servers:
            next(line for line in server.stdout if line == "ready\n")  # OpenMM prints a warning about PoCL first
        return np.array([[ask(server, str(steps)) for server in servers] for _ in range(rounds)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", metavar="PYTHON")
    parser.add_argument("--salt", type=float, default=0, help="mol/l")
    parser.add_argument("--rounds", type=int, default=15, help="on PoCL; 0 for the counts alone")
    options = parser.parse_args()
    use_cores(1)
    pythons = {"this": [sys.executable], "the other": [options.python, "-I"]}  # -I keeps it from this checkout
    with tempfile.TemporaryDirectory() as folder:
        build_standin_driver(Path(folder), os.environ.get("CXX", "c++"))
        steps = {name: record(python, Path(folder), options.salt) for name, python in pythons.items()}

    heading("Version", "Launches a step", "Kernels")
    for name, step in steps.items():
        row(name, len(step.launches), ", ".join(step.launches))
    print()
    heading("Version", "For", "Kernel", "Instructions a pair", "Registers", "Bytes spilled", "In double precision")
    for architecture in ARCHITECTURES:
        for name, step in steps.items():
            print_counts(name, step, architecture)
    if options.rounds:
        print(f"\n{processor()}; medians.\n")
        heading("On PoCL", "Copies", "This version (ms)", "The other (ms)", "Ratio")
        for molecule, (sequence, copies, length) in TIMED.items():
            seconds = time_on_pocl(list(pythons.values()), sequence, copies, length, options.salt, options.rounds)
            times = (f"{1000 * each:.3f}" for each in np.median(seconds, axis=0))
            row(molecule, copies, *times, f"{np.median(seconds[:, 0] / seconds[:, 1]):.2f}")


if __name__ == "__main__":
    main()
