"""Writing to the terminal or a log. Text from a user's file stays text: it cannot steer the terminal."""

import logging
import sys
from contextlib import suppress

import click


class Stopped(BaseException):
    """A signal has ended the command. A run sees it only after it has committed."""


def echo(text: str, *, err: bool = False) -> None:
    click.echo(_printable(text), err=err)


def show_messages() -> None:
    """Send what the package logs to stderr."""
    logger = logging.getLogger("openmm_ptopt")
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)


class _Messages(logging.Handler):
    """Writes to whatever stderr is at the moment, since the live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        with suppress(OSError):  # a full disk or a closed pipe under the log must not end a run
            print(prefix + _printable(record.getMessage()), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)
