"""Starts what runs inside routers, in the background: setup, then daemons and commands."""

import os
import time
from collections import Counter
from collections.abc import Callable, Container, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from reknit.backends.base import Command, quoted
from reknit.backends.routers import Routers
from reknit.backends.shell import RouterShell
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers import hosts_file
from reknit.dataplane.routers.process import Placed, RouterProcess
from reknit.emulation.logs import Logs
from reknit.emulation.own_command import start_own_command
from reknit.emulation.user_setup import UserSetup
from reknit.errors import ReknitError, WrongState
from reknit.kernel import syscalls
from reknit.model import Setup
from reknit.routing.frr.daemons import LOG as FRR_LOG
from reknit.routing.frr.daemons import Frr
from reknit.routing.takeover.hold import hold_of

_MOST_AT_ONCE = 256
_EARLY_S, _MOST_EARLY_ENDS = 5, 3


@dataclass
class _Progress:
    """That of one network."""

    is_up: bool = False
    failure: str = ""
    """What has ended its bring-up, outside any job."""
    host_lines: str = ""
    early_ends: Counter[str] = field(default_factory=Counter)
    """How often in a row each router's command has ended as soon as it began."""


class Startup:
    """`warn` must be safe on any thread."""

    def __init__(self, routers: Routers, logs: Logs, warn: Callable[[str], None]) -> None:
        self._routers, self._logs, self._warn = routers, logs, warn
        self._shell = RouterShell(routers)
        self._setup, self.frr = UserSetup(routers, self._shell, warn), Frr(self._shell)
        self._workers = ThreadPoolExecutor(_MOST_AT_ONCE, "startup")
        self._queued: list[tuple[Overlay, Placed]] = []
        self._progress = WeakKeyDictionary[Overlay, _Progress]()
        self.is_closed = False

    def queue(self, overlay: Overlay, placed: Placed) -> None:
        """Note a new router. Starting what it runs is no part of a recovery."""
        process, router = placed.process, overlay.network.routers[placed.name]
        process.host_lines = self._of(overlay).host_lines or process.host_lines
        if router.setup != Setup() or not router.workload.is_static:
            process.is_altered = True
            self._queued.append((overlay, placed))

    def start(self, overlay: Overlay, is_new: bool = True) -> list[Future[None]]:
        """Start what runs in a network's new routers, and return the jobs."""
        own = [placed for of, placed in self._queued if of is overlay]
        self._queued = [each for each in self._queued if each[0] is not overlay]
        jobs = [partial(self._start_router, overlay, placed, is_new) for placed in own]
        for name, endpoint in overlay.network.endpoints.items() if is_new else ():
            if endpoint.setup != Setup():  # First, as routers' jobs may wait for each other.
                jobs.insert(0, partial(self._set_endpoint_up, overlay, name))
        return [self._workers.submit(job) for job in jobs]

    def start_queued(self, but: Container[str]) -> bool:
        """Start those of all other networks. Return whether there was any."""
        overlays = {overlay for overlay, _ in self._queued if overlay.network.name not in but}
        for overlay in overlays:
            self.leave(self.start(overlay, is_new=False))
        return bool(overlays)

    def leave(self, jobs: Iterable[Future[None]]) -> None:
        """Let jobs that nobody waits for warn if they fail."""
        for job in jobs:
            job.add_done_callback(self._report)

    def failure(self, overlay: Overlay) -> str:
        return self._of(overlay).failure

    def finish(self, overlay: Overlay) -> None:
        """Hear that a network is up. Let the addresses that the probes have found resolve."""
        self._of(overlay).is_up = True
        if found := overlay.probes.addresses:
            lines = self._of(overlay).host_lines = hosts_file.host_lines(overlay.network, found)
            placed = [*overlay.routers.values(), *overlay.standbys.values()]
            for process in [*overlay.endpoints.values(), *(each.process for each in placed)]:
                process.host_lines = lines
                self._routers.give_names(process)

    def close(self) -> None:
        self.is_closed = True
        self._shell.close()
        self._workers.shutdown(cancel_futures=True)

    def _of(self, overlay: Overlay) -> _Progress:
        return self._progress.get(overlay) or self._progress.setdefault(overlay, _Progress())

    def _report(self, job: Future[None]) -> None:
        if not self.is_closed and (error := job.exception()):
            self._warn(str(error))

    def _is_wanted(self, overlay: Overlay, placed: Placed) -> bool:
        is_there = overlay.routers.get(placed.name) is placed and not placed.process.has_ended
        return is_there and not self.is_closed

    def _set_endpoint_up(self, overlay: Overlay, name: str) -> None:
        title = f"endpoint {overlay.network.name}/{name}"
        try:
            if process := overlay.endpoints.get(name):
                self._setup.apply(process, name, overlay.network.endpoints[name].setup, title)
        except (ReknitError, OSError) as error:
            if name in overlay.endpoints and not self.is_closed:
                raise WrongState(f"{title}: {error}") from error

    def _start_router(self, overlay: Overlay, placed: Placed, is_new: bool) -> None:
        is_wanted = partial(self._is_wanted, overlay, placed)
        workload, setup = placed.process.workload, overlay.network.routers[placed.name].setup
        of_router = placed.process, placed.name, setup, _title(overlay, placed)
        first_late = setup.frr.commands_before if setup.frr else None
        try:
            if is_wanted():
                if hold := hold_of(overlay):
                    hold.end_stale_sessions(placed.name)
                self._set_up(overlay, placed, is_new, partial(self._setup.apply, *of_router))
                if first_late is None:
                    _end_setup(overlay, placed)
            if is_wanted():
                self._start_daemons(overlay, placed, is_new)
            if is_wanted() and first_late is not None:
                late = partial(self._setup.run, *of_router, slice(first_late, None))
                self._set_up(overlay, placed, is_new, late)
                _end_setup(overlay, placed)
            if is_wanted() and workload.is_own and workload.command:
                self._start_command(overlay, placed)
        except (ReknitError, OSError) as error:
            if is_wanted():
                raise WrongState(f"{_title(overlay, placed)}: {error}") from error

    def _set_up(
        self, overlay: Overlay, placed: Placed, is_new: bool, steps: Callable[[], None]
    ) -> None:
        try:
            steps()
        except ReknitError as error:
            if is_new or not self._is_wanted(overlay, placed):
                raise
            self._warn(f"{_title(overlay, placed)}: {error}")  # It is of more use with its daemons.

    def _start_daemons(self, overlay: Overlay, placed: Placed, is_new: bool) -> None:
        for lack in self.frr.start(overlay, placed):
            if is_new:
                self._warn(f"{_title(overlay, placed)} runs without {lack}")
        if placed in self.frr.started and (pid := self._routers.first_pid(placed.process)):
            log = self._logs.of((overlay.network.name, placed.name), "FRR")
            log.follow(Path(f"/proc/{pid}/root{FRR_LOG}"))

    def _start_command(self, overlay: Overlay, placed: Placed) -> None:
        process = placed.process
        if not process.container:  # There it is the first process, and runs already.
            command = Command(process.workload.command, os.curdir)
            run = partial(self._routers.run, process, placed.name, command)
            on_end = partial(self._note_end, overlay, placed, time.monotonic())
            log = self._logs.of((overlay.network.name, placed.name), "command")
            start_own_command(run, log, on_end, has_input=True)

    def _note_end(
        self, overlay: Overlay, placed: Placed, began_s: float, exit_code: int, output: str
    ) -> None:
        if not self._is_wanted(overlay, placed):
            return
        ended = f"the command of {_title(overlay, placed)} ended with exit code {exit_code}"
        ended += f": {last_words}" if (last_words := quoted(output)) else ""
        progress, is_early = self._of(overlay), time.monotonic() - began_s < _EARLY_S
        ends = progress.early_ends[placed.name] = (progress.early_ends[placed.name] + 1) * is_early
        if not progress.is_up:
            progress.failure = f"{ended}; a router's command must keep running"
        elif ends > _MOST_EARLY_ENDS:
            self._warn(f"{ended}; it keeps ending, so the router is left without it")
        else:
            self._warn(ended)
            _crash(placed.process)


def _end_setup(overlay: Overlay, placed: Placed) -> None:
    overlay.after_setup(placed)
    if hold := hold_of(overlay):
        hold.after_setup(placed)


def _crash(process: RouterProcess) -> None:
    if (pidfd := process.borrow_pidfd()) is not None:
        syscalls.pidfd_kill(pidfd)
        os.close(pidfd)


def _title(overlay: Overlay, placed: Placed) -> str:
    return f"router {overlay.network.name}/{placed.name}"
