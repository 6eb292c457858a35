"""The one place that decodes users' files, so that a file as an editor saved it reads like the clean one."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from openmm_ptopt.errors import InputError

MAX_FILE_BYTES = 100_000_000  # on disk and unpacked

_MARKS = (  # UTF-32 comes first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {b"PK\x03\x04": "zip", b"BZh91AY": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


def read_text(path: str | os.PathLike[str]) -> str:
    """A file's text with plain line ends, whatever its encoding, and unpacked if it is gzipped."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, str(path))
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.{_near_miss(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a directory. Give the name of a file.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    return unpack(data, str(path))


def is_file(path: Path) -> bool:
    """As `Path.is_file`, but false also for text that cannot be a file's name, such as a long sequence."""
    return os.path.isfile(path)  # noqa: PTH113


def expand_home(path: str | os.PathLike[str]) -> Path:
    """As `Path.expanduser`, but a ~ that names no user stays as it is."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file or a directory, but got the type {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111


def unpack(data: bytes, name: str) -> bytes:
    """The data, out of its gzip wrapping if it has one, and no larger than the limit."""
    _check_size(len(data), name)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name} is a damaged or truncated gzip file. Download or pack it again.") from None
        _check_size(len(data), f"Unpacked, {name}")
    return data


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Latin-1 bytes."""
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{name} is a {kind} archive. Unpack it first: only gzip is read directly.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{name} is damaged or truncated {encoding.upper()} text. Save it as UTF-8.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or is damaged: it has zero bytes. Save it again as plain text.")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    # Files that were joined carry a mark at each seam, and DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:2000:2], data[1:2000:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and not odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB. Save only the part that you need."
        )


def _near_miss(path: Path) -> str:
    import difflib

    try:
        names = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        names = []
    close = difflib.get_close_matches(path.name, names, n=1, cutoff=0.75)
    return f" Did you mean {path.with_name(close[0])}?" if close else " Check the name and the folder."
