"""The planning processes: one kept free for recoveries, and others for whatever may be slow."""

import contextlib
import threading
from collections.abc import Iterator

from reknit.kernel.supervision import Supervisor
from reknit.planning.books import Books
from reknit.planning.planner import Planner


class Planners:
    """Lends planning processes to any thread, and starts more when all are busy."""

    def __init__(self, for_recovery: Planner) -> None:
        self.for_recovery = for_recovery
        self._idle: list[Planner] = []
        self._lent: set[Planner] = set()
        self._lending, self._supervisor = threading.Lock(), Supervisor()
        self._is_closed = False

    def report_to(self, supervisor: Supervisor) -> None:
        with self._lending:
            self._supervisor = supervisor
            for planner in (self.for_recovery, *self._idle):
                planner.report_to(supervisor)

    def warm(self) -> None:
        """Have one started before it is first needed."""
        with self._lending:
            self._idle = self._idle or [Planner("aside", self._supervisor)]

    def forget(self) -> None:
        """Make every plugin as it was when loaded. Call it between testbeds."""
        with self._lending:
            planners = [self.for_recovery, *self._idle]
        for planner in planners:
            planner.forget()

    @contextlib.contextmanager
    def borrow(self, books: Books) -> Iterator[Planner]:
        with self._lending:
            planner = self._idle.pop() if self._idle else Planner("aside", self._supervisor)
            self._lent.add(planner)
            if self._is_closed:
                planner.interrupt()
        try:
            planner.turn_to(books.state.substrate, (), books)
            yield planner
        finally:
            with self._lending:
                self._lent.remove(planner)
                if is_sound := not planner.is_interrupted:
                    self._idle.append(planner)
            if not is_sound:
                planner.close()

    def interrupt_borrowed(self) -> None:
        """Stop what is being planned aside, and keep one process for the next testbed."""
        with self._lending:
            for planner in self._lent:
                planner.interrupt()
            surplus, self._idle = self._idle[:-1], self._idle[-1:]
        for planner in surplus:
            planner.close()

    def interrupt(self) -> None:
        self._is_closed = True
        self.for_recovery.interrupt()
        self.interrupt_borrowed()

    def close(self) -> None:
        for planner in (self.for_recovery, *self._idle):
            planner.close()
