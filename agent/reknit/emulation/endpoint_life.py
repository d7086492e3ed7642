"""The life of one endpoint: its command, its readiness, its crashes and its freezes."""

import contextlib
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import NamedTuple

from reknit.backends.base import Command, quoted
from reknit.backends.routers import Routers, StartedEndpoint
from reknit.emulation.logs import Logs
from reknit.emulation.own_command import run_own_command, shell_command, start_own_command
from reknit.errors import ReknitError, WrongState
from reknit.kernel import process_tree
from reknit.kernel.connections import forget_closed_connections
from reknit.model import Endpoint
from reknit.model.failure import RouterKey

_READY_PAUSE_S, _READY_TRY_S = 0.1, 10


class Surroundings(NamedTuple):
    routers: Routers
    workers: Executor
    logs: Logs
    failed_commands: dict[RouterKey, str]
    warn: Callable[[str], None]


class EndpointLife:
    """Any thread may call it. All that takes time is left to `Surroundings.workers`."""

    def __init__(
        self, network: str, endpoint: Endpoint, started: StartedEndpoint, around: Surroundings
    ) -> None:
        self._endpoint, (self._process, self._argv), self._around = endpoint, started, around
        self._key, self._title = (network, endpoint.name), f"endpoint {network}/{endpoint.name}"
        self._run = partial(around.routers.run, self._process, endpoint.name)
        self.lock = threading.Lock()
        self.is_down = self.is_frozen = self.is_over = self._has_begun = False
        self.exit_code: int | None = None
        self._crashes = self._killed = 0
        """How often it was to crash, and how many of those times its processes have paid for."""
        self._ended: threading.Event | None = None
        """That of its command, unless this has yet to be started."""
        self._deciding = threading.Lock()

    def begin(self) -> None:
        self._has_begun = True
        self._catch_up()

    def want(self, is_down: bool, is_frozen: bool) -> Future[None] | None:
        """It falls silent at once, so that its peers hear nothing of its processes' end."""
        with self._deciding:
            if self.is_over or (is_down, is_frozen and not is_down) == (
                self.is_down,
                self.is_frozen,
            ):
                return None
            self._crashes += is_down and not self.is_down
            self.is_down, self.is_frozen = is_down, is_frozen and not is_down
            self._set_silence()
        job = self._around.workers.submit(self._catch_up)
        job.add_done_callback(self._report)
        return job

    def await_ready(self, began_s: float) -> None:
        """Try `ready` until it succeeds, or raise WrongState with what the endpoint has said."""
        ready, patience_s = self._endpoint.ready, self._endpoint.ready_timeout_s
        start, log = partial(self._run, shell_command(ready)), self._around.logs.of
        while ready and not (self.is_down or self.is_over):
            timeout_s = min(patience_s, _READY_TRY_S)
            outcome = run_own_command(start, log(self._key, "ready"), timeout_s)
            if not outcome.exit_code:
                return
            if self.exit_code or time.monotonic() > began_s + patience_s:
                why = f"its command ended with exit code {self.exit_code}"
                said = {"its command": log(self._key, "command").text(), "`ready`": outcome.output}
                parts = [why if self.exit_code else f"`ready` still failed after {patience_s:g} s"]
                parts += [f"{who} wrote: {quoted(text)}" for who, text in said.items() if text]
                raise WrongState(f"{self._title} is not ready: {'; '.join(parts)}")
            time.sleep(_READY_PAUSE_S)

    def _set_silence(self) -> None:
        self._process.namespace.silence(self.is_down or self._killed < self._crashes)

    def _catch_up(self) -> None:
        with self.lock:
            if self.is_over:
                return
            if self._killed < (crashes := self._crashes):
                self._kill()
            with self._deciding:
                self._killed = crashes
                self._set_silence()
            if self._has_begun and not (self._ended or self.is_down) and self._argv:
                self._start_command(crashes)
            self._freeze(self.is_frozen)

    def _kill(self) -> None:
        if first_pid := self._around.routers.first_pid(self._process):
            process_tree.kill_beside(first_pid)
        self._freeze(False)
        if self._ended:
            while first_pid and not self._ended.wait(0.2) and not self.is_over:
                process_tree.kill_beside(first_pid)  # Docker had yet to start the command.
            self._around.logs.of(self._key, "command").add(b"[the endpoint crashed]\n")
        self._ended = self.exit_code = None
        with contextlib.suppress(OSError, ReknitError):  # The testbed is closing.
            forget_closed_connections(self._process.namespace)

    def _freeze(self, is_frozen: bool) -> None:
        if is_frozen != self._process.is_frozen:
            self._around.routers.freeze(self._process, is_frozen)
            self._process.is_frozen = is_frozen

    def _start_command(self, crashes: int) -> None:
        def on_end(exit_code: int, output: str) -> None:
            if crashes == self._crashes and not self.is_over:
                self.exit_code = exit_code
                text = f"the command of {self._title} ended with exit code {exit_code}"
                text += f": {words}" if (words := quoted(output)) else ""
                if exit_code:
                    self._around.failed_commands.setdefault(self._key, text)
                self._around.warn(text)
            ended.set()

        ended, log = threading.Event(), self._around.logs.of(self._key, "command")
        start_own_command(partial(self._run, Command(self._argv, os.curdir)), log, on_end)
        self._ended = ended

    def _report(self, job: Future[None]) -> None:
        if not (job.cancelled() or self.is_over) and (error := job.exception()):
            text = f"{self._title} could not be stopped or started again: {error}"
            self._around.failed_commands.setdefault(self._key, text)
            self._around.warn(text)
