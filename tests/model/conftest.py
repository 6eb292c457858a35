import pytest

from openmm_ptopt.model import Model
from support.pdb_text import pdb


@pytest.fixture(autouse=True)
def no_protein_data_bank(monkeypatch, tmp_path):
    """No test may reach the real server or the user's cache."""
    monkeypatch.setenv("PTOPT_PDB_URL", (tmp_path / "no-server").as_uri())
    monkeypatch.setenv("PTOPT_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def load(tmp_path):
    """Makes a Model from a PDB file of these atoms and lines."""

    def from_parts(*parts, **options):
        path = tmp_path / "input.pdb"
        path.write_text(pdb(*parts))
        return Model.from_file(path, **options)

    return from_parts
