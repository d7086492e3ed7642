"""Reads a user's text file, whichever encoding its editor chose."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,30})""")


def read_text(path: Path) -> str:
    """Take Unicode only."""
    data = read_bytes(path)
    _refuse_workbook(path, data)
    return _decode(path, data, _marked(data) or "utf-8", "save the file as UTF-8")


def read_foreign_text(path: Path, encoding: str = "") -> tuple[str, str]:
    """Read what another program wrote. Give its text with plain line ends, and any guess made."""
    return foreign_text(path, read_bytes(path), encoding)


def foreign_text(path: Path, data: bytes, encoding: str) -> tuple[str, str]:
    _refuse_workbook(path, data)
    guess = ""
    if not (encoding := _marked(data) or encoding):
        encoding, guess = _unmarked(data)
    text = _decode(path, data, encoding, "give its encoding, or save it as UTF-8")
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise InvalidInput(f"{path}: is not text")
    text = text.lstrip("\ufeff").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guess


def is_workbook(data: bytes) -> bool:
    return data.startswith(tuple(_WORKBOOKS))


def read_bytes(path: Path) -> bytes:
    """Unpack what gzip, bzip2 or xz has compressed."""
    try:
        with path.open("rb") as file:
            data = _bounded(file, f"{path}: is")
    except OSError as error:
        raise InvalidInput(f"{path}: {error.strerror}") from error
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


def _refuse_workbook(path: Path, data: bytes) -> None:
    for mark, what in _WORKBOOKS.items():
        if data.startswith(mark):
            raise InvalidInput(f"{path}: is {what}")


def _marked(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not encoding and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _unmarked(data: bytes) -> tuple[str, str]:
    """Guess a code page only for what looks Western: lone accents, and no UTF-8 among them."""
    if _decodes(data, "utf-8"):
        return "utf-8", ""
    declared = match[1].decode() if (match := _DECLARED.match(data)) else ""
    if declared and "16" not in declared and _decodes(data, declared):
        return declared, ""
    if re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]", data):
        return "utf-8", ""
    return "cp1252", "it is not UTF-8, and was read as Windows-1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _decode(path: Path, data: bytes, encoding: str, advice: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = (
            f"byte {error.object[error.start]:#x} is not {encoding.removesuffix('-sig').upper()}"
        )
        raise InvalidInput(f"{path}:{line}: {problem}; {advice}") from error
    except (LookupError, ValueError):
        raise InvalidInput(f"{path}: {encoding!r} is no encoding, such as cp1250 is") from None
