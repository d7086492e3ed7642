"""An endpoint's or a router's own command, of which the exit code and the last words are kept."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import BinaryIO

from reknit.backends.base import RunningCommand

_KEPT_BYTES, _CHUNK_BYTES = 300, 65536
_LAST_WORDS_S = 0.2
"""What it left running may hold its output open for ever."""


def _silence() -> BinaryIO:
    """Open a pipe for both reading and writing. Whoever reads it waits for ever."""
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb"):
        return open(f"/proc/self/fd/{reading}", "r+b", buffering=0)


class OwnCommand:
    """`on_end` gets the exit code and the last words, on a thread of this object's.

    With `has_input` its input stays open, as a container's does, so that a bare shell lives on.
    """

    def __init__(
        self,
        run: Callable[[Sequence[int]], RunningCommand],
        on_end: Callable[[int, str], None],
        has_input: bool = False,
    ) -> None:
        self._on_end, self._tail = on_end, b""
        output, its_end = os.pipe()
        reader = threading.Thread(target=self._read, args=(output,), daemon=True)
        reader.start()
        with open(its_end, "wb"), _silence() if has_input else open(os.devnull, "rb") as nothing:
            running = run((nothing.fileno(), its_end, its_end))
        threading.Thread(target=self._await, args=(running, reader), daemon=True).start()

    def _read(self, output: int) -> None:
        with open(output, "rb", buffering=0) as stream:
            while data := stream.read(_CHUNK_BYTES):
                self._tail = (self._tail + data[-_KEPT_BYTES:])[-_KEPT_BYTES:]

    def _await(self, running: RunningCommand, reader: threading.Thread) -> None:
        exit_code = running.wait()
        reader.join(_LAST_WORDS_S)
        text = "".join(c if c.isprintable() else " " for c in self._tail.decode(errors="replace"))
        self._on_end(exit_code, " ".join(text.split()))
