"""Collects the darkness of every link and pair, all the time, whether or not anything happens."""

import contextlib
import threading
import time
from collections.abc import Callable

from reknit.backends.base import Instruments
from reknit.errors import WrongState
from reknit.records.recorder import Recorder
from reknit.witness.timekeeping import Timekeeping

_SWEEP_S = 0.1


class Watch:
    def __init__(
        self,
        instruments: Instruments,
        records: Recorder,
        is_measuring: Callable[[], bool],
        focus_s: float,
    ) -> None:
        """A focus that no incident has ended lasts for `focus_s`."""
        self._instruments, self._records = instruments, records
        self._is_measuring, self._focus_ns = is_measuring, int(focus_s * 1e9)
        self._timekeeping = Timekeeping(instruments, records.warn)
        self._sweeping, self._is_over = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="watch", daemon=True)
        self._thread.start()

    def sweep(self) -> None:
        """Bring the record up to date. Any thread may."""
        with self._sweeping:
            if not self._is_over.is_set():
                self._sweep(is_last=False)

    def close(self) -> None:
        """Put what goes on still on record, as it is now."""
        with self._sweeping:
            if not self._is_over.is_set():
                self._is_over.set()
                self._sweep(is_last=True)
        self._thread.join()

    def _sweep(self, is_last: bool) -> None:
        self._timekeeping.check(is_last)
        with contextlib.suppress(WrongState):  # The supervisor reports a process that has died.
            if sweep := self._instruments.sweep(is_last):
                self._records.swept(sweep, is_last)

    def _run(self) -> None:
        while not self._is_over.wait(_SWEEP_S):
            self.sweep()
            if not (self._is_measuring() or self._records.blackouts.unanswered_ns):
                self._instruments.relax(time.monotonic_ns() - self._focus_ns)
