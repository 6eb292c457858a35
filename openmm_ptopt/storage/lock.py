"""One writer at a time. The system drops the lock when its process ends, however it ends, so it is never stale.

It is an open-file-description lock. Like a POSIX lock it works on NFS, but it outlasts the closing of another handle
on the same file, as when a reporter copies the run directory.
"""

import errno
import fcntl
import logging
import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from weakref import WeakSet

from openmm_ptopt.errors import InputError
from openmm_ptopt.storage import layout

logger = logging.getLogger(__name__)

_FLOCK = struct.Struct("hhqqi4x")  # the type, whence, start, length and process of a lock
_locked_files: WeakSet[BinaryIO] = WeakSet()


class WriterLock:
    def __init__(self, directory: Path) -> None:
        try:
            self._file = (directory / layout.LOCK).open("ab")
        except OSError as error:
            raise InputError(f"Cannot write to {directory}: {error.strerror}. Work on a copy of your own.") from None
        try:
            _control(self._file, fcntl.F_OFD_SETLK, fcntl.F_WRLCK)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                self._file.close()
                raise InputError(
                    f"Another run is writing to {directory}. Wait for it, stop it, or use another directory."
                ) from None
            logger.warning("The file system of %s has no locks. Take care to start no second run there.", directory)
        _locked_files.add(self._file)

    def release(self) -> None:
        if not self._file.closed:
            with suppress(OSError):  # closing is not enough while a child that is just starting shares the handle
                _control(self._file, fcntl.F_OFD_SETLK, fcntl.F_UNLCK)
            self._file.close()

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self.release()


def is_being_written(directory: Path) -> bool:
    with suppress(OSError), (directory / layout.LOCK).open("rb") as file:
        return _control(file, fcntl.F_OFD_GETLK, fcntl.F_WRLCK) != fcntl.F_UNLCK
    return False


def _control(file: BinaryIO, command: int, kind: int) -> int:
    """Apply a command to the whole file, and return the type of lock in the answer."""
    return int(_FLOCK.unpack(fcntl.fcntl(file, command, _FLOCK.pack(kind, os.SEEK_SET, 0, 0, 0)))[0])


def _close_in_child() -> None:
    """A forked worker shares its parent's handles, and would keep the lock after the parent was killed."""
    for file in _locked_files:
        file.close()


os.register_at_fork(after_in_child=_close_in_child)
