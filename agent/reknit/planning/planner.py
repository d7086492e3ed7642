"""Calls plugins in a process of their own, which can be stopped if one loops."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, Literal

from reknit.errors import ReknitError
from reknit.kernel.helper_process import Helper
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Outline, Substrate
from reknit.planning.books import Books
from reknit.planning.registry import Choice
from reknit.plugin import Refused

_START_DEADLINE_S, _SLOW_S = 60, 0.02
_MOST_TRIES = 2


class PluginFailed(Exception):
    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def overrun(deadline_s: float) -> PluginFailed:
    return PluginFailed("deadline", f"it gave no answer in {deadline_s:g} s and was stopped")


def unwrap(outcome: str, answer: Any) -> Any:
    """Return the value of a Mirror's answer, or raise what it reports."""
    if outcome == "done":
        return answer
    raise Refused(answer) if outcome == "refused" else PluginFailed(outcome, str(answer))


def _schedule_like_this_thread(pid: int) -> None:
    """Give a process the processors and the priority of the controller, which waits for it."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setaffinity(pid, os.sched_getaffinity(0))
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0))


def _schedule_aside(pid: int) -> None:
    """Have a process give way to the controller, and yet not starve on a busy machine."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, os.getpid()) + 3)
        if sys.platform == "linux":
            os.sched_setaffinity(pid, os.sched_getaffinity(os.getpid()))


def _schedule_when_idle(pid: int) -> None:
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
            os.sched_setaffinity(pid, os.sched_getaffinity(os.getpid()))


_SCHEDULES = {
    "awaited": _schedule_like_this_thread,
    "aside": _schedule_aside,
    "idle": _schedule_when_idle,
}


class Planner:
    """Calls plugins in a planning process. One thread uses it at a time.

    The process outlives testbeds. It is sent the whole state only when it starts on one.
    """

    def __init__(
        self,
        urgency: Literal["awaited", "aside", "idle"] = "awaited",
        supervisor: Supervisor | None = None,
    ) -> None:
        self._schedule = _SCHEDULES[urgency]
        self._substrate: Substrate | None = None
        self._followed: Books | Outline | None = None
        self._choices: Sequence[Choice] = ()
        self._prepared: list[Choice] = []
        self.seen: int | None = None
        """How many changes of the books it had seen when it last answered."""
        self.if_slow: Callable[[], None] | None = None
        """Work for the caller's thread, if an answer does not come at once."""
        self.clock: Callable[[], float] = float
        self._has_substrate = self._is_starting = False
        self._may_remember = False
        """It has been given a strategy that is not stateless."""
        self._process = Supervised(
            supervisor or Supervisor(),
            "planner",
            "reknit.planning.planner_process",
            channels=2,
            # A fixed hash seed makes even a plugin that walks a set repeat its plans.
            environment={"PYTHONHASHSEED": "0"},
            set_up=self._set_up,
        )
        # A death during a call is judged by the caller, since the plugin may be to blame.
        self._using = self._process.restarting
        self._schedule(self.pid)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def is_interrupted(self) -> bool:
        return self._process.is_stopped

    def report_to(self, supervisor: Supervisor) -> None:
        self._process.supervisor = supervisor

    def start(self, books: Books, choices: Sequence[Choice]) -> None:
        """Turn to a testbed's books and its chain, and wait until it is ready for a failure."""
        self.turn_to(books.state.substrate, choices, books)
        try:
            self.request(("update",))
        except (PluginFailed, Refused) as failure:
            raise ReknitError(f"the planning process did not start: {failure}") from failure

    def forget(self) -> None:
        """Start a new process if a plugin may have kept anything in this one."""
        with self._using:
            if self._may_remember:
                self._may_remember = False
                self._process.replace()

    def turn_to(
        self, substrate: Substrate, choices: Sequence[Choice], followed: Books | Outline
    ) -> None:
        """Plan on another state from the next request on."""
        if substrate is not self._substrate or choices is not self._choices:
            self._substrate, self._choices, self._has_substrate = substrate, choices, False
        if followed is not self._followed:
            self._followed, self.seen = followed, None
        if isinstance(followed, Books):
            self.clock = followed.clock

    def call(
        self, choice: Choice, function: str, *arguments: object, seed: str, deadline_s: float
    ) -> Any:
        """Call a function of a strategy. Raise Refused or PluginFailed if it gives no answer."""
        # The process has the chain already, and options are slow to pickle.
        known = next((at for at, each in enumerate(self._choices) if each is choice), choice)
        return self.request(
            ("call", known, function, arguments, seed), choice.deadline_s(deadline_s)
        )

    def prepare(self, choice: Choice) -> None:
        """Let a strategy that is not of the chain fill its caches, unless it has."""
        if not (self._has_substrate and choice in self._prepared):
            # The call that follows will report a failure.
            with contextlib.suppress(PluginFailed, Refused):
                self.request(("prepare", choice))
                self._prepared = [*self._prepared[-15:], choice]

    def request(self, request: tuple[Any, ...], deadline_s: float = _START_DEADLINE_S) -> Any:
        """Send one of the requests of `planner_process.Mirror`, with the changes that it lacks."""
        with self._using:
            self._may_remember |= any(
                isinstance(part, Choice) and not part.stateless
                for part in (*request, *self._choices)
            )
            for _ in range(_MOST_TRIES):
                try:
                    return self._ask(request, deadline_s)
                except (EOFError, OSError):
                    if not self._restart_if_killed():
                        self._process.replace()
                        break
            raise PluginFailed("died", "the planning process ended during the call")

    def catch_up(self) -> None:
        """Bring the process up to date while there is time, without waiting for it."""
        if self.is_interrupted or not self._followed or not self._using.acquire(blocking=False):
            return
        try:
            self._send_substrate()
            if self._is_starting and self._process.orders.ready():
                self._await_start()
            if not self._is_starting:
                self._send_news(None)
        except (EOFError, OSError):
            pass  # Its watcher replaces it.
        finally:
            self._using.release()

    def close(self) -> None:
        self._process.close()

    def interrupt(self) -> None:
        """Make the call in progress, and all later ones, fail at once. Any thread may do this."""
        self._process.interrupt()

    def _set_up(self, helper: Helper) -> None:
        self._has_substrate = self._is_starting = False
        self._schedule(helper.process.pid)

    def _send_substrate(self) -> None:
        if not self._has_substrate:
            self._await_start()
            self._schedule(self.pid)
            self._process.orders.begin_asking(
                "serve", [], 0.0, "start", self._substrate, self._choices
            )
            self._prepared, self.seen = [], None
            self._has_substrate = self._is_starting = True

    def _await_start(self) -> None:
        if self._is_starting:
            self._receive(_START_DEADLINE_S)
            self._is_starting = False

    def _send_news(self, request: tuple[Any, ...] | None) -> None:
        if isinstance(self._followed, Books):
            news, seen = self._followed.since(self.seen)
        else:  # An outline never changes.
            assert self._followed
            news, seen = self._followed if self.seen is None else [], 0
        if request:
            self._process.orders.begin_asking("serve", news, self.clock(), *request)
        elif news:
            self._process.orders.tell("follow", news)
        self.seen = seen  # Only now, so that changes which could not be sent go with the next.

    def _ask(self, request: tuple[Any, ...], deadline_s: float) -> Any:
        if self.is_interrupted:
            raise Refused("the agent is shutting down")
        self._send_substrate()
        self._await_start()
        self._send_news(request)
        return unwrap(*self._receive(deadline_s))

    def _receive(self, deadline_s: float) -> Any:
        channel = self._process.orders
        if self.if_slow and deadline_s > _SLOW_S and not channel.ready(_SLOW_S):
            self.if_slow()
        try:
            answer = channel.await_answer(deadline_s)
        except TimeoutError:
            self._process.helper.process.kill()  # Its successor needs the processor.
            self._process.replace()
            raise overrun(deadline_s) from None
        try:
            return pickle.loads(answer)
        except Exception as error:
            raise PluginFailed("invalid", f"its answer cannot be read: {error!r}") from error

    def _restart_if_killed(self) -> bool:
        """Restart a process that was killed from outside. Any other end is the plugin's fault."""
        process = self._process.helper.process
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(1)
        is_killed = process.returncode == -signal.SIGKILL and not self.is_interrupted
        return is_killed and self._process.restart()
