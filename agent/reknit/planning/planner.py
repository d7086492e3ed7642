"""Calls plugins in a process of their own, which can be stopped if one loops."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, Literal, NoReturn

from reknit.errors import ReknitError
from reknit.kernel.helper_process import Helper
from reknit.kernel.supervision import Supervisor
from reknit.model import Substrate
from reknit.planning.books import Books, Followed
from reknit.planning.registry import Choice
from reknit.plugin import Refused

_START_DEADLINE_S, _SLOW_S = 60, 0.02
_ENDED = "the planning process ended during the call"


class PluginFailed(Exception):
    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class _Killed(Exception):
    """The process was killed from outside, and the call may be made again."""


def _schedule_like_this_thread(pid: int) -> None:
    """The controller waits for the process, so it gets the same processors and priority."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setaffinity(pid, os.sched_getaffinity(0))
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0))


def _schedule_aside(pid: int) -> None:
    """It gives way to the controller, but is not starved on a busy machine."""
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
    """The process outlives testbeds. It is sent the whole state only when it starts on one.

    One thread uses it at a time.
    """

    def __init__(self, urgency: Literal["awaited", "aside", "idle"] = "awaited") -> None:
        self._schedule = _SCHEDULES[urgency]
        self.supervisor = Supervisor()
        self._substrate: Substrate | None = None
        self._followed: Followed | None = None
        self._choices: Sequence[Choice] = ()
        self._prepared: list[Choice] = []
        self.seen: int | None = None
        """How many changes of the books it had seen when it last answered."""
        self.if_slow: Callable[[], None] | None = None
        """Work for the caller's thread, if an answer does not come at once."""
        self._has_substrate = self._is_starting = self.is_interrupted = False
        self._may_remember = False
        """It has been given a strategy that is not stateless."""
        self._using = threading.RLock()
        self._helper = self._spawn()

    @property
    def pid(self) -> int:
        return self._helper.process.pid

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
                self._replace()

    def turn_to(self, substrate: Substrate, choices: Sequence[Choice], followed: Followed) -> None:
        """Plan on another state from the next request on."""
        if substrate is not self._substrate or choices is not self._choices:
            self._substrate, self._choices, self._has_substrate = substrate, choices, False
        if followed is not self._followed:
            self._followed, self.seen = followed, None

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
        if not self._is_prepared(choice):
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
            try:
                return self._ask(request, deadline_s)
            except _Killed:
                pass
            try:
                return self._ask(request, deadline_s)
            except _Killed:
                raise PluginFailed("died", _ENDED) from None

    def catch_up(self) -> None:
        """Bring the process up to date while there is time, without waiting for it."""
        if self.is_interrupted or not self._followed or not self._using.acquire(blocking=False):
            return
        try:
            channel = self._helper.channels[0]
            self._send_substrate()
            if self._is_starting and channel.ready():
                self._await_start()
            if not self._is_starting:
                self._send_news(None)
        except (EOFError, OSError):
            pass  # Its watcher replaces it.
        finally:
            self._using.release()

    def close(self) -> None:
        self.is_interrupted = True
        with self._using:
            self._helper.stop()

    def interrupt(self) -> None:
        """Make the call in progress, and all later ones, fail at once. Any thread may do this."""
        self.is_interrupted = True
        with contextlib.suppress(OSError):
            self._helper.process.kill()

    def _is_prepared(self, choice: Choice) -> bool:
        return self._has_substrate and choice in self._prepared

    def _spawn(self) -> Helper:
        # A fixed hash seed makes even a plugin that walks a set repeat its plans.
        helper = Helper("reknit.planning.planner_process", 2, {"PYTHONHASHSEED": "0"})
        self._schedule(helper.process.pid)
        threading.Thread(target=self._watch, args=(helper,), daemon=True).start()
        return helper

    def _watch(self, helper: Helper) -> None:
        helper.process.wait()
        with self._using:
            if helper is self._helper and not self.is_interrupted:
                self.supervisor.restart("planner", self._replace)

    def _replace(self) -> None:
        self._helper.stop()
        self._has_substrate = self._is_starting = False
        if not self.is_interrupted:
            self._helper = self._spawn()

    def _send_substrate(self) -> None:
        if not self._has_substrate:
            self._await_start()
            self._schedule(self._helper.process.pid)
            self._helper.channels[0].send(([], ("start", self._substrate, self._choices)))
            self._prepared, self.seen = [], None
            self._has_substrate = self._is_starting = True

    def _await_start(self) -> None:
        if self._is_starting:
            self._receive(_START_DEADLINE_S)
            self._is_starting = False

    def _send_news(self, request: object) -> None:
        assert self._followed
        news, seen = self._followed.since(self.seen)
        if news or request is not None:
            self._helper.channels[0].send((news, request))
        self.seen = seen  # Only now, so that changes which could not be sent go with the next.

    def _ask(self, request: object, deadline_s: float) -> Any:
        if self.is_interrupted:
            raise Refused("the agent is shutting down")
        try:
            self._send_substrate()
            self._await_start()
            self._send_news(request)
            outcome, answer = self._receive(deadline_s)
        except (EOFError, OSError):
            self._mourn()
        if outcome == "done":
            return answer
        raise Refused(answer) if outcome == "refused" else PluginFailed(outcome, str(answer))

    def _receive(self, deadline_s: float) -> Any:
        channel = self._helper.channels[0]
        if self.if_slow and deadline_s > _SLOW_S and not channel.ready(_SLOW_S):
            self.if_slow()
        if not channel.ready(deadline_s):
            self._replace()
            raise PluginFailed("deadline", f"it gave no answer in {deadline_s:g} s and was stopped")
        try:
            return channel.receive()[0]
        except (EOFError, OSError):
            raise
        except Exception as error:
            raise PluginFailed("invalid", f"its answer cannot be read: {error!r}") from error

    def _mourn(self) -> NoReturn:
        """Replace a process that ended during a call. A plugin is blamed unless it was killed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._helper.process.wait(1)
        is_killed = self._helper.process.returncode == -signal.SIGKILL and not self.is_interrupted
        if is_killed and self.supervisor.restart("planner", self._replace):
            raise _Killed
        self._replace()
        raise PluginFailed("died", _ENDED) from None
