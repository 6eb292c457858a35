import codecs
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt import text
from openmm_ptopt.errors import InputError

CLEAN = "REMARK 2.0 Å résolution\nATOM\n"
SAVED = {
    "utf-8": CLEAN.encode(),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": CLEAN.encode("latin-1"),
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "dos": CLEAN.encode() + b"\x1a",
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("kind", SAVED)
def test_saved_text_reads_like_the_clean_file(tmp_path, kind):
    (tmp_path / "file").write_bytes(SAVED[kind])
    assert text.read_text(tmp_path / "file") == CLEAN


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SAVED["gzip"][:-12], "truncated gzip"),
        (SAVED["utf-16"][:-1], "truncated UTF-16"),
        (b"PK\x03\x04....", "zip archive"),
        (b"\x89HDF\0\0\0\x01", "not a text file"),
        (b"x" * 2001, "larger than the limit"),
        (gzip.compress(b"x" * 2001), "Unpacked.*larger than the limit"),
    ],
    ids=range(6),
)
def test_what_is_not_text_is_named(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2000)
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=message):
        text.read_text(tmp_path / "file")


def test_paths_that_are_no_files(tmp_path):
    (tmp_path / "villin.pdb").touch()
    with pytest.raises(InputError, match=r"no file .*vilin.pdb.*Did you mean .*villin.pdb"):
        text.read_text(tmp_path / "vilin.pdb")
    with pytest.raises(InputError, match="is a directory"):
        text.read_text(tmp_path)
    for name in ("x" * 5000, "a\0b", "villin.pdb/inside"):
        with pytest.raises(InputError, match="Cannot read"):
            text.read_text(tmp_path / name)


@given(st.sampled_from([b"", *SAVED.values()]), st.integers(0, 60), st.binary())
def test_any_bytes_give_text_or_a_clear_error(start, cut, rest):
    try:
        result = text.decode(text.unpack(start[:cut] + rest, "file"), "file")
    except InputError as error:
        assert "file" in str(error)
    else:
        assert "\r" not in result
