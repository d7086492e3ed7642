"""Finds and reads a user's text files. No encoding is ever guessed."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

import webencodings

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_CONFIG_BYTES, LARGEST_FILE_BYTES

_WORKBOOKS = {
    b"PK\x03\x04": "a ZIP archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
}
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_PIECE_BYTES = 1 << 16


def read_text(path: Path) -> str:
    """Read UTF-8, or UTF-16 with a byte-order mark."""
    return checked_text(path, read_bytes(path))


def checked_text(
    path: Path, data: bytes, encoding: str = "", remedy: str = "save the file as UTF-8"
) -> str:
    """Decode a file, or raise InvalidInput with the line that fails and the `remedy`."""
    for mark, what in _WORKBOOKS.items():
        if data.startswith(mark):
            raise InvalidInput(f"{path}: is {what}")
    before, nul, _ = decode(data, encoding).partition("\0")
    if nul:
        line = before.count("\n") + 1
        problem = "is not text, or is UTF-32, or UTF-16 without a byte-order mark"
        raise InvalidInput(f"{path}:{line}: {problem}; {remedy}")
    try:
        return decode(data, encoding, "strict")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        name = encoding if error.encoding == "charmap" else error.encoding
        problem = f"byte {error.object[error.start]:#x} is not {name.upper()}"
        raise InvalidInput(f"{path}:{line}: {problem}; {remedy}") from error


def decode(data: bytes, encoding: str = "", errors: str = "replace") -> str:
    """Decode by the byte-order mark, or else as `encoding`, which is UTF-8 by default."""
    stated = webencodings.Encoding(encoding, codecs.lookup(encoding or "utf-8"))
    text: str = webencodings.decode(data, stated, errors)[0]
    return text.rstrip("\0\x1a")  # Old programs pad a file, or end it with Ctrl-Z.


def plain_text(text: str) -> str:
    """Give a text the line ends and spaces of Unix."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").lstrip("\ufeff")


def is_workbook(data: bytes) -> bool:
    return data.startswith(tuple(_WORKBOOKS))


def read_packed(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _bounded(file, f"{path}: is")
    except OSError as error:
        raise InvalidInput(f"{path}: {error.strerror}") from error


def read_bytes(path: Path) -> bytes:
    """Unpack what gzip, bzip2 or xz has compressed."""
    data = read_packed(path)
    for mark, unpack in _COMPRESSED.items():
        if re.match(mark, data):
            try:
                return _bounded(unpack(io.BytesIO(data)), f"{path}: unpacked, is")
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InvalidInput(f"{path}: is compressed, and damaged or cut short") from None
    return data


def _bounded(file: io.BufferedIOBase, subject: str) -> bytes:
    # In pieces, since one read would set aside room for the largest file.
    pieces = iter(partial(file.read, _PIECE_BYTES), b"")
    data = b"".join(islice(pieces, LARGEST_FILE_BYTES // _PIECE_BYTES + 1))
    if len(data) > LARGEST_FILE_BYTES:
        raise InvalidInput(f"{subject} larger than {LARGEST_FILE_BYTES >> 20} MiB")
    return data


def named_path(folder: Path, name: str) -> Path:
    """Also take a name that was typed on Windows."""
    if "\0" in name:
        raise InvalidInput(f"{name[:100]!r} is no file's name")
    paths = [folder / os.path.expanduser(each) for each in (name, name.replace("\\", "/"))]
    return next(filter(os.path.exists, paths), paths[0])


def read_configuration(path: Path) -> str:
    """Give the text line for line. It is never empty, which would mean that it is yet unread."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe would never end.
        raise InvalidInput(f"{path}: is not a file")
    text = plain_text(read_text(path))
    if len(text) > LARGEST_CONFIG_BYTES:
        raise InvalidInput(f"{path}: is larger than {LARGEST_CONFIG_BYTES >> 20} MiB")
    return text or "\n"
