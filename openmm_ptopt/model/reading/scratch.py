"""Most of OpenMM's readers take only a file's name, and only plain text. They get a clean copy."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_file(content: str | bytes) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "copy"
        path.write_bytes(content if isinstance(content, bytes) else content.encode("ascii", errors="replace"))
        yield str(path)
