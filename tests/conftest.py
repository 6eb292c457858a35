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
