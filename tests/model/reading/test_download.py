import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from openmm_ptopt.errors import InputError
from openmm_ptopt.model import load_model
from openmm_ptopt.model.reading import download
from openmm_ptopt.model.reading.sources import load_structure
from support.pdb_text import cif, pdb, residue_names, rows


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        entry = pdb(rows("AGA")).encode()
        body = {
            "/1AAA.pdb": entry,
            "/2CIF.cif": gzip.compress(cif(rows("KK")).encode()),
            "/pdb_10001abc.cif": cif(rows("KK")).encode(),
            "/3WEB.pdb": b"<html>Please log in</html>",
            "/4CUT.pdb": entry,
        }.get(self.path)
        if "5SLO" in self.path:
            self.server.finished.wait()
        elif body is None:
            self.send_error(503 if "6ERR" in self.path else 404)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(body) + 81 * ("4CUT" in self.path)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.finished = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PTOPT_PDB_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.finished.set()
        server.shutdown()


def test_an_entry_is_downloaded_once(server):
    model = load_model("1aaa")
    assert (model.name, residue_names(model)) == ("1AAA", "ALA GLY ALA")
    assert load_structure("pdb_00001aaa")[0].getNumResidues() == 3
    assert server.requests == ["/1AAA.pdb"]


@pytest.mark.parametrize("entry", ["2CIF", "pdb_10001abc"])
def test_an_entry_that_has_only_mmcif(server, entry):
    assert residue_names(load_model(entry)) == "LYS LYS"


def test_a_file_of_that_name_comes_first(server, tmp_path):
    (tmp_path / "1AAA").write_text(pdb(rows("KK")))
    assert residue_names(load_model("1AAA", base=tmp_path)) == "LYS LYS"
    assert not server.requests


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("9ZZZ", "no PDB entry 9ZZZ"),
        ("3WEB", "did not answer with a structure"),
        ("4CUT", "broke off"),
        ("5SLO", "timed out.*offline"),
        ("6ERR", "Service Unavailable"),
    ],
)
def test_a_failure_is_explained_and_not_cached(server, monkeypatch, tmp_path, entry, message):
    if entry == "5SLO":
        monkeypatch.setattr(download, "TIMEOUT", 0.1)
    with pytest.raises(InputError, match=message):
        load_model(entry)
    assert not (tmp_path / "cache").exists()


def test_offline_only_the_cache_answers(server):
    load_model("1AAA")
    server.shutdown()
    server.server_close()
    assert load_model("1AAA").topology.getNumResidues() == 3
    with pytest.raises(InputError, match=r"offline.*PTOPT_PDB_URL"):
        load_model("2CIF")


def test_a_cache_that_cannot_be_written_is_only_a_warning(server, tmp_path, caplog):
    (tmp_path / "cache").touch()
    assert load_model("1AAA").topology.getNumResidues() == 3
    assert "PTOPT_CACHE_DIR" in caplog.text
