"""pymbar and openmmtools print citations and log advice as they load and run. None of it is for our users."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout


@contextmanager
def silenced_libraries() -> Iterator[None]:
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("pymbar", "openmmtools")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        yield
