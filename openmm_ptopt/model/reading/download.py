"""Fetches entries of the Protein Data Bank, and keeps them on disk."""

import http.client
import logging
import os
import re
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

from openmm_ptopt.errors import InputError
from openmm_ptopt.text import MAX_FILE_BYTES, decode, expand_home, is_file, read_text, unpack

logger = logging.getLogger(__name__)

DEFAULT_ADDRESS = "https://files.rcsb.org/download"
TIMEOUT = 20.0  # seconds of silence
_PATIENCE = 15  # time-outs that a whole download may take
_FORMATS = (".pdb", ".cif")  # the newest and the largest entries have only the second


def pdb_id(text: str) -> str | None:
    """The ID that the text is, such as 1UAO or pdb_00001uao, in its shortest form; otherwise None."""
    match = re.fullmatch(r"(?:PDB_0000)?([1-9][0-9A-Z]{3})|(PDB_[0-9A-Z]{8})", text.strip().upper())
    return match and (match[1] or match[2].lower())


def fetch_entry(entry: str) -> str:
    """The text of an entry, from the cache or else from the server at PTOPT_PDB_URL."""
    folder = _cache_folder()
    for suffix in _FORMATS:
        if is_file(folder / (entry + suffix)):
            return read_text(folder / (entry + suffix))
    address = (os.environ.get("PTOPT_PDB_URL") or DEFAULT_ADDRESS).rstrip("/")
    for suffix in _FORMATS:
        url = f"{address}/{entry}{suffix}"
        if (data := _download(url, entry)) is not None:
            text = decode(unpack(data, url), url)
            if not re.search(r"^(ATOM|HETATM)\s*\d", text, re.MULTILINE):  # such as a proxy's login page
                raise InputError(
                    f"{url} did not answer with a structure. Download {entry} yourself, and give the file."
                )
            logger.info("Downloaded %s.", url)
            _store(text, folder / (entry + suffix))
            return text
    raise InputError(f"There is no file named {entry}, and no PDB entry {entry} at {address}. Check the name.")


def _cache_folder() -> Path:
    if own := os.environ.get("PTOPT_CACHE_DIR"):
        return Path(own) / "pdb"
    return Path(os.environ.get("XDG_CACHE_HOME") or expand_home("~/.cache")) / "openmm-ptopt" / "pdb"


def _download(url: str, entry: str) -> bytes | None:
    """The content, or None if the server has no such file."""
    deadline = time.monotonic() + _PATIENCE * TIMEOUT
    data = bytearray()
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT) as response:
            while len(data) <= MAX_FILE_BYTES and (chunk := response.read1(1 << 20)):
                data += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
            if len(data) < min(int(response.headers.get("Content-Length", 0)), MAX_FILE_BYTES):
                raise ConnectionError("the transfer broke off")
        return bytes(data)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError) and error.code == 404:
            return None
        raise InputError(
            f"Cannot download PDB entry {entry} from {url} ({getattr(error, 'reason', error)}). If this computer is "
            "offline, download the entry elsewhere and give the file, or set PTOPT_PDB_URL to a mirror."
        ) from None


def _store(text: str, path: Path) -> None:
    """Write the file whole or not at all, since the processes of one run may all fetch it at once."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        logger.warning("Cannot keep %s (%s). Set PTOPT_CACHE_DIR to a folder that you can write.", path, error.strerror)
