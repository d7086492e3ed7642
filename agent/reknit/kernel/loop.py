"""An event loop on a thread of its own, with the agent's one implementation of timers."""

import contextlib
import heapq
import itertools
import logging
import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol, TypeVar

from reknit.errors import WrongState

Outcome = TypeVar("Outcome")
Job = Callable[[], object]
_log = logging.getLogger(__name__)
_LONGEST_WAIT_S = 0.25


class Handler(Protocol):
    """Handles the kernel's events for a loop, and does clean-up work when that is idle."""

    def fileno(self) -> int | None: ...

    def attend(self) -> object:
        """Respond to what the kernel has reported."""

    def tidy(self) -> bool:
        """Do one piece of the work that was put off. Return False if there was none."""


class _Queued(NamedTuple):
    job: Callable[[], Any]
    outcome: Future[Any] | None
    since_s: float


class Loop:
    """Runs one step at a time: kernel events first, then timers, then tidying, then jobs.

    So a failure waits for one step at most, and a job finds nothing left to tidy. Only a job that
    events and timers keep overtaking goes before them. Any thread may call any method.
    """

    def __init__(self, name: str) -> None:
        self.handler: Handler | None = None
        self._jobs = deque[_Queued]()
        self._timers: list[tuple[float, int, Job]] = []
        self._timer_numbers = itertools.count()
        self._woken, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        self._changed = threading.Condition()
        self._is_woken = self._is_polling = False
        self._running, self._interrupted_s = True, 0.0
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def call(self, job: Callable[[], Outcome]) -> Outcome:
        """Run a job on the loop's thread, and wait for its outcome."""
        if threading.current_thread() is self._thread:
            return job()
        outcome: Future[Outcome] = Future()
        if not self._queue(job, outcome):
            raise WrongState(f"the {self._thread.name} has stopped")
        return outcome.result()

    def post(self, job: Job) -> None:
        """Run a job on the loop's thread, without waiting for that."""
        if threading.current_thread() is self._thread:
            job()
        else:
            self._queue(job, None)

    def call_later(self, delay_s: float, job: Job) -> None:
        self.call_at(time.monotonic() + delay_s, job)

    def call_at(self, due_s: float, job: Job) -> None:
        """Run a job at a time of the monotonic clock. Those due together keep their order."""
        with self._changed:
            timer = due_s, next(self._timer_numbers), job
            heapq.heappush(self._timers, timer)
            if self._timers[0] is timer and threading.current_thread() is not self._thread:
                self._notify()

    def wake(self) -> None:
        """Have the loop tidy again."""
        with self._changed:
            self._notify()

    def close(self) -> None:
        with self._changed:
            self._notify()
            self._running = False
        self._thread.join()
        self._timers.clear()
        os.close(self._woken)
        os.close(self._wake)

    def _queue(self, job: Job, outcome: Future[Any] | None) -> bool:
        with self._changed:
            if self._running:
                self._jobs.append(_Queued(job, outcome, time.monotonic()))
                self._notify()
            return self._running

    def _notify(self) -> None:
        self._is_woken = True
        self._changed.notify()
        if self._running and self._is_polling:
            with contextlib.suppress(BlockingIOError):  # It has been woken often enough.
                os.write(self._wake, b".")

    def _run(self) -> None:
        busy = False
        while self._running or self._jobs:
            try:
                busy = self._step(busy)
            except Exception:
                _log.exception("the %s failed in a step, and goes on", self._thread.name)
                busy = True

    def _step(self, busy: bool) -> bool:
        handler = self.handler
        has_news = self._wait(handler.fileno() if handler else None, busy)
        now_s, oldest = time.monotonic(), self._jobs[0] if self._jobs else None
        if oldest and oldest.since_s + _LONGEST_WAIT_S < self._interrupted_s:
            self._interrupted_s = 0.0
            self._do(self._jobs.popleft())
        elif handler and has_news:
            self._interrupted_s = now_s
            handler.attend()
        elif timer := self._due_timer(now_s):
            self._interrupted_s = now_s
            timer()
        elif handler and handler.tidy():
            pass
        elif oldest:
            self._do(self._jobs.popleft())
        else:
            return bool(self._jobs)
        return True

    def _wait(self, kernel: int | None, busy: bool) -> bool:
        """Sleep until there is work. Return whether the kernel has something to report."""
        with self._changed:
            wait_s = self._timers[0][0] - time.monotonic() if self._timers else 3600
            is_ready = busy or self._is_woken or not self._running
            wait_s = 0 if is_ready else max(0, min(wait_s, 3600))
            self._is_woken, self._is_polling = False, kernel is not None
            # A long wait oversleeps, so it is ended early, and a short one follows.
            early_ms = int(wait_s * 990)
            if kernel is None:  # Unlike poll, this can wait for a fraction of a millisecond.
                self._changed.wait(early_ms / 1000 or wait_s)
                return False
        poller = select.poll()
        poller.register(self._woken, select.POLLIN)
        poller.register(kernel, select.POLLIN)
        ready = dict(poller.poll(early_ms))
        if self._woken in ready:
            os.read(self._woken, 65536)
        if wait_s and not (ready or early_ms):
            time.sleep(wait_s)
        return kernel in ready

    def _due_timer(self, now_s: float) -> Job | None:
        with self._changed:
            is_due = self._timers and self._timers[0][0] <= now_s
            return heapq.heappop(self._timers)[2] if is_due else None

    @staticmethod
    def _do(queued: _Queued) -> None:
        if queued.outcome is None:
            queued.job()
            return
        try:
            queued.outcome.set_result(queued.job())
        except Exception as error:
            queued.outcome.set_exception(error)


class InlineLoop(Loop):
    """A loop with no thread, for the many short runs of a campaign. The run keeps its timers."""

    def __init__(self) -> None:
        self.handler = None
        self._is_busy = False

    def call(self, job: Callable[[], Outcome]) -> Outcome:
        if self._is_busy:
            return job()
        self._is_busy = True
        try:
            while self.handler and self.handler.tidy():
                pass
            return job()
        finally:
            self._is_busy = False

    def post(self, job: Job) -> None:
        self.call(job)

    def wake(self) -> None:
        """The next call tidies."""

    def close(self) -> None:
        """There is no thread to stop."""


class Worker:
    """One testbed's use of a loop. Once it is closed, none of its work runs."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self.wake = loop, loop.wake
        self._set_timer: Callable[[float, Job], None] = loop.call_later
        self.is_closed = False

    def call(self, job: Callable[[], Outcome]) -> Outcome:
        def unless_closed() -> Outcome:
            self.check_open()
            return job()

        self.check_open()
        return self._loop.call(unless_closed)

    def post(self, job: Job) -> None:
        self._loop.post(lambda: None if self.is_closed else job())

    def later(self, delay_s: float, job: Job) -> None:
        self._set_timer(delay_s, lambda: None if self.is_closed else job())

    def use_timers(self, set_timer: Callable[[float, Job], None]) -> None:
        """Keep time on another clock, as a run on a virtual one does."""
        self._set_timer = set_timer

    def close(self) -> None:
        self.is_closed = True

    def check_open(self) -> None:
        if self.is_closed:
            raise WrongState("the testbed was deleted")
