"""Finds and reads the files that a scenario or a lab names for its routers."""

import os
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_CONFIG_BYTES
from reknit.scenarios.text_file import plain_text, read_text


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
