"""CUDA without a GPU: a stand-in for the driver, and NVRTC for the sources that it was given."""

import ctypes
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from support.gpu import installed_file


class Compiled(NamedTuple):
    ptx: str
    cubin: bytes
    report: str


class Resources(NamedTuple):
    """What a kernel takes: registers a thread, and bytes."""

    stack: int
    spilled: int
    registers: int
    shared: int


def build_standin_driver(folder, compiler):
    """Fills a folder with stand-ins for the libraries that OpenMM's CUDA platform needs."""
    (folder / "empty.cpp").write_text("void nothing() {}")
    standin = Path(__file__).parents[1] / "gpu" / "standin_cuda.cpp"
    for name, source in {"libcuda.so.1": standin, "libnvrtc.so.12": "empty.cpp", "libcufft.so.11": "empty.cpp"}.items():
        link = ["-shared", "-fPIC", f"-Wl,-soname,{name}", *(["-Wl,--default-symver"] if source != standin else [])]
        subprocess.run([compiler, *link, "-o", name, source], cwd=folder, check=True)


def compile_for(architecture, source, options):
    """With the line of options that OpenMM gave, but down to the machine code of this architecture."""
    library = ctypes.CDLL(str(installed_file("nvidia-cuda-nvrtc-cu12", "libnvrtc.so.12")))
    program = ctypes.c_void_p()

    def read(what):
        size = ctypes.c_size_t()
        getattr(library, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        content = ctypes.create_string_buffer(size.value)
        getattr(library, f"nvrtcGet{what}")(program, content)
        return content

    kept = [option for option in options.split() if not option.startswith("-arch")]
    words = [option.encode() for option in (*kept, f"-arch={architecture}", "--ptxas-options=-v")]
    assert library.nvrtcCreateProgram(ctypes.byref(program), source.encode(), None, 0, None, None) == 0
    status = library.nvrtcCompileProgram(program, len(words), (ctypes.c_char_p * len(words))(*words))
    report = read("ProgramLog").value.decode()
    assert status == 0, report
    return Compiled(read("PTX").value.decode(), read("CUBIN").raw, report)


def read_resources(report):
    """Of each function in a compiler's report."""
    patterns = [rf"(\d+) {what}" for what in ("bytes stack frame", "bytes spill", "registers", "bytes smem")]
    return {
        part.split()[0]: Resources(*(sum(map(int, re.findall(pattern, part))) for pattern in patterns))
        for part in report.split("Function properties for ")[1:]
    }
