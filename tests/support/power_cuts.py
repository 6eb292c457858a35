"""What a disk may hold after a power cut, at each point in the order of a program's writes, syncs and renames."""

import os
import stat
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock


class Disk:
    """Follows the files below `root`. Only a sync puts a file's bytes, or a folder's names, on the disk for certain.

    `outcomes` maps what a cut may leave, as (path, bytes) pairs, to the latest `promise` under which it can happen.
    """

    def __init__(self, root):
        self.root, self.promise, self.outcomes = root, None, {}
        self._synced = {}  # by inode: the bytes of a file, or the inodes of a folder's names
        self._handles = {}  # kept open, so that no inode is used twice and a replaced file can still be read

    @contextmanager
    def watching(self):
        with ExitStack() as stack:
            for name in ("fsync", "fdatasync", "replace", "rename", "unlink", "mkdir"):
                stack.enter_context(mock.patch.object(os, name, self._watched(getattr(os, name))))
            stack.callback(lambda: [os.close(handle) for handle in self._handles.values()])
            yield self
            self.cut()

    def cut(self):
        """Renames may reach the disk before the bytes do, and bytes that were not synced may do so in part."""
        root = self._follow(self.root)
        for names in (self._on_disk, self._in_memory):
            for content in (self._on_disk, self._half_written, self._in_memory):
                self.outcomes[frozenset(self._files(root, Path(), names, content))] = self.promise

    def _watched(self, call):
        def watched(target, *arguments, **options):
            self.cut()
            call(target, *arguments, **options)
            if call.__name__.endswith("sync") and (inode := os.fstat(target).st_ino) in self._handles:
                self._synced[inode] = self._in_memory(inode)
            self.cut()

        return watched

    def _follow(self, path, folder=None):
        inode = os.stat(path, dir_fd=folder).st_ino
        if inode not in self._handles:
            self._handles[inode] = os.open(path, os.O_RDONLY, dir_fd=folder)
        return inode

    def _is_folder(self, inode):
        return stat.S_ISDIR(os.fstat(self._handles[inode]).st_mode)

    def _in_memory(self, inode):
        handle = self._handles[inode]
        if self._is_folder(inode):
            return {entry.name: self._follow(entry.name, handle) for entry in os.scandir(handle)}
        return os.pread(handle, os.fstat(handle).st_size, 0)

    def _on_disk(self, inode):
        return self._synced.get(inode, {} if self._is_folder(inode) else b"")

    def _half_written(self, inode):
        old, new = self._on_disk(inode), self._in_memory(inode)
        return new[: (len(old) + len(new)) // 2]

    def _files(self, inode, path, names, content):
        if not self._is_folder(inode):
            yield path, content(inode)
            return
        for name, child in names(inode).items():
            yield from self._files(child, path / name, names, content)


def lay_out(files, root):
    for path, content in files:
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(content)
