"""Plugins with no planning process, for the many short runs of a campaign.

The code that decides is the same. A plugin that ends the process ends the run, so whoever uses
this must be a process that may be lost.
"""

import signal
from collections.abc import Sequence
from typing import Any

from reknit.kernel.supervision import Supervisor
from reknit.planning.books import Books
from reknit.planning.planner import Planner, overrun, unwrap
from reknit.planning.planner_process import Mirror
from reknit.planning.registry import Choice, Registry


class _Overrun(BaseException):
    """Not an Exception, which a plugin might catch."""


def _on_alarm(number: int, frame: object) -> None:
    raise _Overrun


class InlinePlanner(Planner):
    """Calls plugins directly. Use it on the main thread, where an alarm stops one that loops."""

    is_interrupted = False

    def __init__(self, registry: Registry, has_deadlines: bool = True) -> None:
        self._mirror, self._has_deadlines = Mirror(registry), has_deadlines
        self._choices, self._prepared, self._has_substrate = (), [], True
        if has_deadlines:
            signal.signal(signal.SIGALRM, _on_alarm)

    def start(self, books: Books, choices: Sequence[Choice]) -> None:
        state = books.state
        if state.substrate is not self._mirror.state.substrate or choices is not self._choices:
            self._prepared = []
            self._mirror.start(state.substrate, choices)
        self._books, self._mirror.state, self._choices = books, state, choices

    def request(self, request: Any, deadline_s: float = 60) -> Any:
        self.seen, self._mirror.now_s = self._books.count, self._books.clock()
        if not self._has_deadlines:
            return unwrap(*getattr(self._mirror, request[0])(*request[1:]))
        signal.setitimer(signal.ITIMER_REAL, deadline_s)
        try:
            return unwrap(*getattr(self._mirror, request[0])(*request[1:]))
        except _Overrun:
            raise overrun(deadline_s) from None
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def report_to(self, supervisor: Supervisor) -> None:
        """There is no process to supervise."""

    def catch_up(self) -> None:
        """It shares the controller's state."""

    def interrupt(self) -> None:
        """Nothing runs meanwhile."""

    def close(self) -> None:
        """There is no process to stop."""
