"""An endpoint's or a router's own command, of which the exit code and the last words are kept."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import BinaryIO

from reknit.backends.base import RunningCommand
from reknit.backends.shell import quoted

_KEPT_BYTES, _CHUNK_BYTES = 300, 65536
_LAST_WORDS_S = 0.2
"""What it left running may hold its output open for ever."""


def _silence() -> BinaryIO:
    """Open a pipe for both reading and writing. Whoever reads it waits for ever."""
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb"):
        return open(f"/proc/self/fd/{reading}", "r+b", buffering=0)


def start_own_command(
    run: Callable[[Sequence[int]], RunningCommand],
    on_end: Callable[[int, str], None],
    has_input: bool = False,
) -> None:
    """Start a command. `on_end` gets its exit code and its last words, on another thread.

    With `has_input` its input stays open, as a container's does, so that a bare shell lives on.
    """
    output, its_end = os.pipe()
    tail = b""

    def read() -> None:
        nonlocal tail
        with open(output, "rb", buffering=0) as stream:
            while data := stream.read(_CHUNK_BYTES):
                tail = (tail + data[-_KEPT_BYTES:])[-_KEPT_BYTES:]

    def await_end() -> None:
        exit_code = running.wait()
        reader.join(_LAST_WORDS_S)
        on_end(exit_code, quoted(tail.decode(errors="replace")))

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    with open(its_end, "wb"), _silence() if has_input else open(os.devnull, "rb") as nothing:
        running = run((nothing.fileno(), its_end, its_end))
    threading.Thread(target=await_end, daemon=True).start()
