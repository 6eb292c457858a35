"""The names of a run directory's files, and the careful ways in which they are read and written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openmm_ptopt.errors import InputError

FORMAT_VERSION = 2

SETTINGS = "settings.json"
SYSTEM = "system.xml"
MOLECULE = "molecule.json"
REFERENCE = "reference.json"
SAMPLES = "samples.nc"
FRAMES = "frames.nc"
NOTES = "notes.jsonl"
CHECKPOINT = "checkpoint.nc"
LOCK = ".lock"
CREATING = ".creating"  # present until the first checkpoint: such a directory holds no results


def replace_file(path: Path, content: bytes) -> None:
    """Write a file so that a crash at any moment leaves either the old content or the new."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file or a directory is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def damaged(path: Path, fault: str) -> InputError:
    return InputError(
        f"The run directory {path.parent} is damaged: {path.name} {fault}. Nothing was changed. "
        "Restore the file from a copy, or start a new run in another directory."
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in decoding a file into a message that names it."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise damaged(path, "is missing") from None
    except Exception as error:
        if path.exists() and not os.access(path, os.R_OK):
            raise InputError(f"Cannot read {path}: permission denied.") from None
        detail = str(error).partition("\n")[0]
        raise damaged(path, f"is cut short or garbled ({detail})") from error
