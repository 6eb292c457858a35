"""The command line, in a process of its own or in this one."""

import contextlib
import io
import logging
import signal
import subprocess
import sys
import time
from types import SimpleNamespace
from unittest import mock

from openmm_ptopt.cli.main import main
from openmm_ptopt.storage.reader import RunReader

PTOPT = [sys.executable, "-m", "openmm_ptopt"]
PATIENCE = 300  # seconds; only a hang takes this long


def ptopt(*arguments):
    """Run a command in this process, which saves Python's start-up. A traceback fails the test by itself."""
    logger, stdout, stderr = logging.getLogger("openmm_ptopt"), io.StringIO(), io.StringIO()
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(logger.setLevel, logger.level)
        stack.enter_context(mock.patch.multiple(logger, handlers=[], propagate=True))
        stack.enter_context(mock.patch.object(sys, "argv", ["ptopt", *map(str, arguments)]))
        stack.enter_context(contextlib.redirect_stdout(stdout))
        stack.enter_context(contextlib.redirect_stderr(stderr))
        status = 0
        try:
            main()
        except SystemExit as ending:
            status = ending.code
    return SimpleNamespace(returncode=status, stdout=stdout.getvalue(), stderr=stderr.getvalue())


@contextlib.contextmanager
def running(*arguments, **options):
    """A command in the background, killed at the end if it still runs."""
    with subprocess.Popen([*PTOPT, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_cycle(directory, cycle, process):
    """Read the run while it is being written, until it has committed more than `cycle` cycles."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        assert process.poll() is None, process.stderr.read()
        if (directory / "checkpoint.nc").exists() and not (directory / ".creating").exists():
            run = RunReader(directory)
            if run.cycles > cycle:
                return run
        time.sleep(0.02)
    raise TimeoutError
