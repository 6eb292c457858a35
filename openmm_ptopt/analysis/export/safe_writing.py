"""Writing what analysis makes: whole or not at all, and never over a run's own files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from openmm_ptopt.errors import InputError
from openmm_ptopt.storage import layout
from openmm_ptopt.text import expand_home

_RUN_FILES = {
    *(layout.SETTINGS, layout.SYSTEM, layout.MOLECULE, layout.REFERENCE, layout.SAMPLES),
    *(layout.FRAMES, layout.NOTES, layout.CHECKPOINT, layout.LOCK, layout.CREATING),
}


def checked_target(path: str | PathLike[str]) -> Path:
    """The path, unless it is a folder or a file of this or any other run, under whatever spelling."""
    target = expand_home(path)
    real = Path(os.path.realpath(target))
    if real.name.lower() in _RUN_FILES and os.path.lexists(real.parent / layout.CHECKPOINT):
        raise InputError(f"{target} is one of the files of a run, which would be lost. Choose another name.")
    if os.path.lexists(real) and not real.is_file():
        raise InputError(f"{target} is a directory or a device. Give the name of a file.")
    return target


@contextmanager
def drafting(*paths: Path) -> Iterator[list[Path]]:
    """Where to write files that share a folder. They take their places if the block ends well."""
    folder = paths[0].parent
    for path in paths:
        checked_target(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".draft", dir=folder) as scratch:
            drafts = [Path(scratch, path.name) for path in paths]
            yield drafts
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {paths[0]}: {error.strerror or error}. Choose another place.") from None


def write_text(path: Path, text: str, encoding: str = "utf-8") -> Path:
    with drafting(path) as (draft,):
        draft.write_text(text, encoding=encoding, errors="replace", newline="")
    return path
