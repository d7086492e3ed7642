"""Work that a live platform puts off, and tries again if the kernel refuses it."""

from collections import deque
from collections.abc import Callable
from functools import partial

from reknit.kernel.loop import Loop
from reknit.kernel.netlink import NetlinkError

Task = Callable[[], None]
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)
"""Before each retry but the first, which is immediate."""


class DeferredWork:
    """Queues tasks for the controller, which runs them when idle. Any thread may add one."""

    def __init__(self, wake: Callable[[], None], warn: Callable[[str], None]) -> None:
        self.queue: deque[Task] = deque()
        self._wake, self._warn = wake, warn
        self.timers = Loop("deferred work")

    def soon(self, task: Task) -> None:
        self.queue.append(task)
        self._wake()

    def soon_after(self, pause_s: float, task: Task) -> None:
        self.timers.call_later(pause_s, partial(self.soon, task))

    def do_one(self) -> bool:
        """Run the next task. Return False if there was none."""
        if not self.queue:
            return False
        self._attempt(self.queue.popleft(), 0)
        return True

    def close(self) -> None:
        self.timers.close()

    def _attempt(self, task: Task, failures: int) -> None:
        try:
            task()
        except NetlinkError as error:
            again = partial(self._attempt, task, failures + 1)
            if not failures:
                self.queue.append(again)
            elif failures <= len(_PAUSES_S):
                self.soon_after(_PAUSES_S[failures - 1], again)
            else:
                self._warn(f"a change was given up after {failures + 1} tries: {error}")
