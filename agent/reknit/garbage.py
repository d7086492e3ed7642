"""Keeps the garbage collector's pauses out of a piece of work."""

import contextlib
import gc
import threading
from collections.abc import Iterator


class _Pause:
    """Stops the collector within a block. It resumes when the last thread has left its block."""

    def __init__(self) -> None:
        self._counting, self._holders, self._was_enabled = threading.Lock(), 0, False

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._counting:
            if not self._holders:
                self._was_enabled = gc.isenabled()
                gc.disable()
            self._holders += 1
        try:
            yield
        finally:
            with self._counting:
                self._holders -= 1
                if not self._holders and self._was_enabled:
                    gc.enable()


without_collection = _Pause()
