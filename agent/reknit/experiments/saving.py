"""Writes a file whole, or leaves the old one. Keeps what a new result would replace."""

import contextlib
import itertools
import os
import re
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from reknit.errors import ReknitError

_UNSAFE = re.compile(r"[/%\\]|^\.")


@contextlib.contextmanager
def saving(path: Path) -> Iterator[TextIO]:
    partial = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_native_id()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise ReknitError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def save(path: Path, text: str) -> None:
    with saving(path) as file:
        file.write(text)


def append(folder: Path, name: str, data: bytes) -> None:
    """Add to a file of a run's folder. `name` comes from an agent, and must lead nowhere else."""
    if not (path := folder / name).resolve().is_relative_to(folder.resolve()):
        raise ReknitError(f"cannot write {path}: it lies outside {folder}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(data)
    except OSError as error:
        raise ReknitError(f"cannot write {path}: {error.strerror}") from error


def keep_earlier_file(path: Path) -> Path | None:
    """Rename a file that holds anything, as `cut.pcap` to `cut.1.pcap`. Give its new name."""
    real = path.resolve()
    is_stream = path.absolute().parts[1:2] in (("dev",), ("proc",))
    if is_stream or not real.is_file() or not real.stat().st_size:
        return None
    kept = _first_free(real.with_name(f"{real.stem}.{n}{real.suffix}") for n in itertools.count(1))
    _move(real, kept)
    return kept


def file_name(*names: str) -> str:
    """Make a path of users' names, which may hold a slash or be two dots."""
    return "/".join(_UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name) for name in names)


def keep_earlier_result(folder: Path, networks: Sequence[str]) -> Path | None:
    """Move what a run of these networks writes. Anything else in `logs` may be the user's."""
    names = [file_name(kind, each) for kind in ("logs", "files") for each in networks]
    files = [folder / name for name in ("result.json", "report.html", *names)]
    return keep_earlier_files(folder, [*filter(Path.exists, files), *folder.glob("plots/**/*.svg")])


def keep_earlier_files(folder: Path, files: Sequence[Path]) -> Path | None:
    """Move files of a folder to its `earlier/1`, or the next number. Give that."""
    if not files:
        return None
    kept = _first_free(folder / "earlier" / str(number) for number in itertools.count(1))
    for file in files:
        _move(file, kept / file.relative_to(folder))
    return kept


def _first_free(paths: Iterator[Path]) -> Path:
    return next(path for path in paths if not os.path.lexists(path))


def _move(path: Path, new: Path) -> None:
    try:
        new.parent.mkdir(parents=True, exist_ok=True)
        path.rename(new)
    except OSError as error:
        raise ReknitError(f"cannot keep the earlier {path}: {error.strerror}") from error
