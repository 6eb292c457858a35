"""Making a new run directory."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.snapshot import Snapshot
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.checkpoint import Checkpoint, write_checkpoint
from openmm_ptopt.storage.lock import WriterLock
from openmm_ptopt.storage.records import create_records, variables_of
from openmm_ptopt.storage.settings import Settings, write_settings
from openmm_ptopt.storage.topology import StoredMolecule, write_molecule


@dataclass(frozen=True, eq=False)
class NewRun:
    settings: Settings
    system_xml: str
    molecule: StoredMolecule
    reference: StoredMolecule | None
    snapshot: Snapshot


def check_unused(directory: Path) -> None:
    """Refuse a place where a new run would overwrite something, or could not be written."""
    existing = next(path for path in (directory, *directory.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"Cannot make the run directory {directory}: {existing} is a file. Choose another path.")
    if not os.access(existing, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"Cannot make the run directory {directory}: {existing} is not writable. Choose another path.")
    if existing != directory or (directory / layout.CREATING).exists():
        return
    if (directory / layout.CHECKPOINT).exists():
        raise InputError(f"{directory} already holds a run. Resume it (ptopt resume), or choose another directory.")
    if any(path.name != layout.LOCK for path in directory.iterdir()):
        raise InputError(f"{directory} is not empty. Choose a new or empty directory for the run.")


def create_run(directory: Path, run: NewRun) -> WriterLock:
    """Write the run at its cycle 0, and return the lock on it. If this is cut short, it can be done again."""
    check_unused(directory)
    try:
        _make_directory(directory)
        with ExitStack() as on_failure:
            lock = WriterLock(directory)
            on_failure.callback(lock.release)
            check_unused(directory)  # another process may have come and gone before the lock was ours
            (directory / layout.CREATING).touch()
            layout.sync(directory)
            _write_files(directory, run)
            (directory / layout.CREATING).unlink()
            layout.sync(directory)
            on_failure.pop_all()
    except OSError as error:
        raise InputError(f"Cannot write the run directory {directory}: {error.strerror}.") from error
    return lock


def _make_directory(directory: Path) -> None:
    """A folder outlasts a power cut only once the folder that names it has been synced."""
    if not directory.is_dir():
        _make_directory(directory.parent)
        directory.mkdir(exist_ok=True)
        layout.sync(directory.parent)


def _write_files(directory: Path, run: NewRun) -> None:
    write_settings(directory, run.settings)
    layout.replace_file(directory / layout.SYSTEM, run.system_xml.encode())
    write_molecule(directory / layout.MOLECULE, run.molecule)
    if run.reference is None:
        (directory / layout.REFERENCE).unlink(missing_ok=True)
    else:
        write_molecule(directory / layout.REFERENCE, run.reference)
    for name, variables in variables_of(run.settings).items():
        create_records(directory / name, variables, run.settings)
    layout.replace_file(directory / layout.NOTES, b"")
    files = [layout.SYSTEM, layout.MOLECULE, layout.SAMPLES, layout.FRAMES, layout.NOTES]
    files += [] if run.reference is None else [layout.REFERENCE]
    write_checkpoint(directory, Checkpoint(run.snapshot, {name: (directory / name).stat().st_size for name in files}))
