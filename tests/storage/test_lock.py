import os
import shutil
import signal
import subprocess
import sys

import pytest

from openmm_ptopt import InputError
from openmm_ptopt.storage.lock import WriterLock, is_being_written

PRELUDE = "import os, pathlib, sys; from openmm_ptopt.storage.lock import WriterLock; "
LOCK = PRELUDE + "lock = WriterLock(pathlib.Path(sys.argv[1]))"


def test_the_lock_holds_after_its_process_has_copied_the_directory(tmp_path):
    (directory := tmp_path / "run").mkdir()
    lock = WriterLock(directory)
    copy = shutil.copytree(directory, tmp_path / "copy")
    second = subprocess.run([sys.executable, "-c", LOCK, directory], capture_output=True, text=True)
    assert "Another run is writing" in second.stderr
    with pytest.raises(InputError, match="Another run is writing"):
        WriterLock(directory)
    assert is_being_written(directory) and not is_being_written(copy)
    lock.release()
    assert not is_being_written(directory)


def test_a_forked_worker_that_outlives_a_killed_writer_does_not_keep_the_lock(tmp_path):
    script = LOCK + "\nif os.fork() == 0: print(flush=True)\nsys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as writer:
        writer.stdout.readline()
        assert is_being_written(tmp_path)
        os.kill(writer.pid, signal.SIGKILL)
        writer.wait()
        assert not is_being_written(tmp_path)
