"""Tests with real programs that are slow or large. Each has its own make target, and fails without its programs."""

import socket

import pytest

from support.systems import start


@pytest.fixture(scope="session")
def loopback():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run these tests under tests/external/loopback.sh"


@pytest.fixture(scope="session")
def on_threads(tmp_path_factory):
    directory = tmp_path_factory.mktemp("threads")
    with start(directory, multiplex=2) as exchange:
        exchange.run(2)
    return directory
