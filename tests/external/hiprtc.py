"""Compiles a source that OpenMM has written out, with the options in its first line. Prints the result's metadata."""

import ctypes
import json
import sys
from pathlib import Path

import msgpack

library = ctypes.CDLL("libamdhip64.so.5")
program = ctypes.c_void_p()


def read(what: str) -> bytes:
    size = ctypes.c_size_t()
    getattr(library, f"hiprtcGet{what}Size")(program, ctypes.byref(size))
    content = ctypes.create_string_buffer(size.value)
    getattr(library, f"hiprtcGet{what}")(program, content)
    return content.raw


if __name__ == "__main__":
    source = Path(sys.argv[1]).read_bytes()
    options = source.splitlines()[0].removeprefix(b"// Compilation Options:").split()
    library.hiprtcCreateProgram(ctypes.byref(program), source, None, 0, None, None)
    if library.hiprtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options)):
        sys.exit(f"hipRTC has refused the source.\n{read('ProgramLog').decode()}")
    note = msgpack.Unpacker()
    note.feed(read("Code").partition(b"AMDGPU\0\0")[2])
    print(json.dumps(note.unpack()))
