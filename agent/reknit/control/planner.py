"""Calls plugins in a process of their own, which can be stopped if one loops."""

import contextlib
from collections.abc import Sequence
from typing import Any, Literal

from reknit.control.registry import Choice
from reknit.errors import ReknitError
from reknit.helper_process import Helper
from reknit.model import State
from reknit.plugin import Refused

_START_DEADLINE_S = 60


class PluginFailed(Exception):
    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def _spawn() -> Helper:
    # A fixed hash seed makes even a plugin that walks a set repeat its plans.
    return Helper("reknit.control.planner_process", 2, {"PYTHONHASHSEED": "0"})


class Planner:
    """The process outlives testbeds. The whole state is sent only when it starts on one."""

    def __init__(self) -> None:
        self._helper = _spawn()
        self._state: State | None = None
        self._choices: Sequence[Choice] = ()
        self._in_step = self._interrupted = False

    def start(self, state: State, choices: Sequence[Choice]) -> None:
        self._state, self._choices, self._in_step = state, choices, False
        try:
            self.catch_up()
        except PluginFailed as failure:
            raise ReknitError(f"the planning process did not start: {failure}") from failure

    def change(self, operation: Literal["add", "remove", "fail", "repair", "apply"], x: Any) -> Any:
        """Apply one of State's operations in both processes, side by side."""
        if self._in_step:
            try:
                self._helper.channels[0].send(("change", operation, x))
            except OSError:
                self._replace()
        return getattr(self._state, operation)(x)

    def call(
        self, choice: Choice, function: str, *arguments: object, seed: str, deadline_s: float
    ) -> Any:
        """Call a function of a strategy. Raise Refused or PluginFailed if it gives no answer."""
        self.catch_up()
        if self._interrupted:
            raise Refused("the agent is shutting down")
        deadline_s += getattr(choice.options, "time_limit_s", None) or 0
        return self._ask(("call", choice, function, arguments, seed), deadline_s)

    def catch_up(self) -> None:
        """Replace the process if it has ended, and give it the state if it lacks it."""
        if self._interrupted:
            return
        if self._helper.process.poll() is not None:
            self._replace()
        if not self._in_step:
            self._ask(("start", self._state, self._choices), _START_DEADLINE_S)
            self._in_step = True

    def close(self) -> None:
        self._helper.stop()

    def interrupt(self) -> None:
        """Make the call in progress, and all later ones, fail at once. Any thread may do this."""
        self._interrupted = True
        with contextlib.suppress(OSError):
            self._helper.process.kill()

    def _replace(self) -> None:
        self._helper.stop()
        self._in_step = False
        if not self._interrupted:
            self._helper = _spawn()

    def _ask(self, request: object, deadline_s: float) -> Any:
        channel = self._helper.channels[0]
        try:
            channel.send(request)
            in_time = channel.ready(deadline_s)
            outcome, answer = channel.receive()[0] if in_time else ("deadline", None)
        except (EOFError, OSError):
            self._replace()
            raise PluginFailed("died", "the planning process ended during the call") from None
        except Exception as error:
            raise PluginFailed("invalid", f"its answer cannot be read: {error!r}") from error
        if outcome == "done":
            return answer
        if outcome == "refused":
            raise Refused(answer)
        if outcome == "deadline":
            self._replace()
            answer = f"it gave no answer in {deadline_s:g} s and was stopped"
        raise PluginFailed(outcome, str(answer))
