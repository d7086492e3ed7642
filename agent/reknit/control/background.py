"""Runs slow planning off the controller's thread, so that no recovery waits for it.

On a virtual clock there is always time, and it is all done at once on the controller's thread.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from reknit.kernel.loop import Worker
from reknit.planning.books import Books
from reknit.planning.planner import Planner
from reknit.planning.pool import Planners

Outcome = TypeVar("Outcome")
MOST_TRIES = 5
"""How often a request is planned before failures that keep overtaking it make it give up."""


class Background:
    def __init__(
        self, planners: Planners, books: Books, worker: Worker, is_virtual: bool, has_packets: bool
    ) -> None:
        self._planners, self._books, self._worker = planners, books, worker
        self._is_virtual = is_virtual
        self._thread = ThreadPoolExecutor(1, "background") if has_packets else None

    def run(self, work: Callable[[Planner], Outcome]) -> Outcome:
        """Do a caller's work on the caller's thread, with a planning process to itself."""
        if self._is_virtual:
            return self._worker.call(lambda: work(self._planners.for_recovery))
        self._worker.check_open()
        with self._planners.borrow(self._books) as planner:
            return work(planner)

    def submit(self, work: Callable[[Planner], Outcome]) -> Future[Outcome]:
        """Do the controller's own work in the background, and wake it at the end."""
        if self._thread:
            outcome = self._thread.submit(self.run, work)
            outcome.add_done_callback(lambda _: self._worker.wake())
            return outcome
        outcome = Future()
        try:
            outcome.set_result(work(self._planners.for_recovery))
        except Exception as error:
            outcome.set_exception(error)
        return outcome

    def close(self) -> None:
        self._planners.interrupt_borrowed()
        if self._thread:
            self._thread.shutdown(wait=False, cancel_futures=True)
