"""Work that a live platform puts off, and tries again if the kernel refuses it."""

import heapq
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from reknit.kernel.netlink import NetlinkError

Task = Callable[[], None]
_PAUSES_S = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)


class DeferredWork:
    def __init__(self, wake: Callable[[], None], warn: Callable[[str], None]) -> None:
        self.queue: deque[Task] = deque()
        self._wake, self._warn = wake, warn
        self._timed: list[tuple[float, int, Task]] = []
        self._numbers = itertools.count()
        self._alarm: threading.Timer | None = None

    def soon(self, task: Task) -> None:
        """Any thread may call this."""
        self.queue.append(task)
        self._wake()

    def after(self, pause_s: float, task: Task) -> None:
        heapq.heappush(self._timed, (time.monotonic() + pause_s, next(self._numbers), task))
        self._set_alarm()

    def soon_after(self, pause_s: float, task: Task) -> None:
        """The same, for any thread."""
        self.soon(partial(self.after, pause_s, task))

    def do_one(self) -> bool:
        if self._timed and self._timed[0][0] <= time.monotonic():
            self.queue.append(heapq.heappop(self._timed)[2])
            self._set_alarm()
        if not self.queue:
            return False
        self._attempt(self.queue.popleft(), 0)
        return True

    def close(self) -> None:
        self._timed.clear()
        self._set_alarm()

    def _attempt(self, task: Task, failures: int) -> None:
        try:
            task()
        except NetlinkError as error:
            if failures < len(_PAUSES_S):
                self.after(_PAUSES_S[failures], partial(self._attempt, task, failures + 1))
            else:
                self._warn(f"a change was given up after {failures + 1} tries: {error}")

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
            self._alarm.join()
        self._alarm = None
        if self._timed:
            self._alarm = threading.Timer(self._timed[0][0] - time.monotonic() + 0.001, self._wake)
            self._alarm.daemon = True
            self._alarm.start()
