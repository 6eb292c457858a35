"""One writer at a time. The system drops the lock when its process ends, however it ends, so it is never stale."""

import errno
import fcntl
import logging
import os
from pathlib import Path

from openmm_ptopt.errors import InputError
from openmm_ptopt.storage import layout

logger = logging.getLogger(__name__)

# POSIX locks work on NFS and are not inherited by forked workers, but they do not keep out their own process.
_held: set[Path] = set()


class WriterLock:
    def __init__(self, directory: Path) -> None:
        self._path = directory.resolve() / layout.LOCK
        in_use = InputError(f"Another run is writing to {directory}. Wait for it, stop it, or use another directory.")
        if self._path in _held:
            raise in_use
        try:
            self._file = self._path.open("ab")
        except OSError as error:
            raise InputError(f"Cannot write to {directory}: {error.strerror}. Work on a copy of your own.") from None
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                self._file.close()
                raise in_use from None
            logger.warning("The file system of %s has no locks. Take care to start no second run there.", directory)
        _held.add(self._path)

    def release(self) -> None:
        if not self._file.closed:
            self._file.close()
            _held.discard(self._path)

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self.release()


def is_being_written(directory: Path) -> bool:
    path = directory.resolve() / layout.LOCK
    if path in _held:
        return True
    try:
        with path.open("rb") as file:
            os.lockf(file.fileno(), os.F_TEST, 0)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN) and os.access(path, os.R_OK)
    return False
