"""Keeps the end of what the commands and the daemons of routers and endpoints write."""

import contextlib
import os
import threading
from collections.abc import Callable
from pathlib import Path

from reknit.model.failure import RouterKey

KEPT_BYTES, _MOST_SOURCES = 256 << 10, 2000
_CUT = f"[only the last {KEPT_BYTES >> 10} kB are kept]\n"


class Tail:
    """The end of a stream. Any thread may call it."""

    def __init__(self) -> None:
        self._data, self._is_cut, self._lock = bytearray(), False, threading.RLock()
        self._descriptor: int | None = None

    def add(self, data: bytes) -> None:
        with self._lock:
            self._data += data
            self._is_cut |= len(self._data) > KEPT_BYTES
            del self._data[:-KEPT_BYTES]

    def follow(self, path: Path | None) -> None:
        """Take in a file from now on. It is held open, and so outlives a router that crashes."""
        with self._lock:
            self._catch_up()
            if self._descriptor is not None:
                os.close(self._descriptor)
            self._descriptor = None
            with contextlib.suppress(OSError):  # Its router has just gone.
                self._descriptor = os.open(path, os.O_NOFOLLOW | os.O_NONBLOCK) if path else None

    def text(self) -> str:
        with self._lock:
            self._catch_up()
            return _CUT * self._is_cut + self._data.decode(errors="replace")

    def _catch_up(self) -> None:
        if (file := self._descriptor) is not None:
            with contextlib.suppress(OSError):
                start = max(os.lseek(file, 0, os.SEEK_CUR), os.fstat(file).st_size - KEPT_BYTES - 1)
                os.lseek(file, start, os.SEEK_SET)
                self.add(os.read(file, KEPT_BYTES + 1))


class Logs:
    """The logs of a testbed, also those of networks that have left. Any thread may call it."""

    def __init__(self) -> None:
        self._tails: dict[tuple[str, str, str], Tail] = {}
        self._lock = threading.Lock()

    def of(self, member: RouterKey, source: str) -> Tail:
        with self._lock:
            if len(self._tails) >= _MOST_SOURCES and (*member, source) not in self._tails:
                self._tails.pop(next(iter(self._tails))).follow(None)
            return self._tails.setdefault((*member, source), Tail())

    def texts(self, is_wanted: Callable[[RouterKey], bool]) -> dict[tuple[str, str, str], str]:
        """Give each that is not empty, by its network, its member and its source."""
        with self._lock:
            tails = {key: tail for key, tail in self._tails.items() if is_wanted(key[:2])}
        return {key: text for key, tail in tails.items() if (text := tail.text())}

    def close(self) -> None:
        with self._lock:
            for tail in self._tails.values():
                tail.follow(None)
