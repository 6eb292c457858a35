import logging

import pytest

from support.systems import start


@pytest.fixture(scope="session")
def on_threads(tmp_path_factory):
    """The run that all others must equal: 4 temperatures by 2 layers for 50 cycles, on three threads."""
    directory = tmp_path_factory.mktemp("threads")
    with start(directory, multiplex=2, workers=3) as exchange:
        exchange.run(2)
    return directory


@pytest.fixture(autouse=True)
def messages(caplog):
    caplog.set_level(logging.INFO, "openmm_ptopt")
