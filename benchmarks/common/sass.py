"""NVIDIA's machine code, as nvdisasm prints it: its kernels, their blocks and their loops."""

import re
import shutil
import subprocess
import tempfile
from typing import NamedTuple

from support.gpu import installed_file


class Block(NamedTuple):
    """Instructions that a warp issues all or none of."""

    label: str
    instructions: list[str]


class Kernel(NamedTuple):
    blocks: list[Block]

    def instructions(self, span: range | None = None) -> list[str]:
        return [each for index in span or range(len(self.blocks)) for each in self.blocks[index].instructions]

    def loops(self) -> list[range]:
        """The blocks of each loop, an outer one before those within it."""
        starts, ends = {block.label: index for index, block in enumerate(self.blocks)}, {}
        for index, block in enumerate(self.blocks):
            jump = re.search(r"BRA.*`\((\S+)\)", "".join(block.instructions[-1:]))
            if jump and starts[jump[1]] <= index:
                ends[starts[jump[1]]] = index
        return [range(start, end + 1) for start, end in sorted(ends.items())]


def disassemble(cubin: bytes) -> dict[str, Kernel]:
    tool = shutil.which("nvdisasm") or installed_file("nvidia-cuda-nvdisasm", "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        file.write(cubin)
        file.flush()
        listing = subprocess.run([tool, "--print-code", file.name], capture_output=True, text=True, check=True).stdout
    kernels: dict[str, Kernel] = {}
    for name, label, instruction in re.findall(
        r"^\.text\.(\w+):|^(\.L\w+):|/\*\w{4,}\*/ +(.*?) *;", listing, re.MULTILINE
    ):
        if name:
            blocks = kernels.setdefault(name, Kernel([])).blocks
        if instruction:
            blocks[-1].instructions.append(instruction)
        if not instruction or "BRA" in instruction:
            blocks.append(Block(label, []))
    return kernels
