import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def structures():
    """The folder of Protein Data Bank entries, which are not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "structures"
    if not folder.is_dir():
        pytest.skip("the Protein Data Bank entries in ../shared/structures are absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def no_downloads(tmp_path_factory):
    """No test reaches the Protein Data Bank or the user's cache, not even by a mistyped name."""
    folder = tmp_path_factory.mktemp("downloads")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PTOPT_PDB_URL", (folder / "nothing").as_uri())
        patch.setenv("PTOPT_CACHE_DIR", str(folder))
        yield


def pytest_sessionstart():
    """A shell starts background jobs with SIGINT ignored, and tests of Ctrl-C need it to have its usual effect."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
