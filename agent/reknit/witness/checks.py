"""Runs the user's checks, each on a thread of its own."""

import math
import threading
from collections.abc import Callable, Iterable

from reknit.backends.base import Outcome, quoted
from reknit.inputs.specs import CheckSpec
from reknit.model.failure import RouterKey
from reknit.records.checks import CheckLog, CheckRun
from reknit.records.recorder import Recorder

_POLL_S = 0.05


class Checks:
    def __init__(
        self, run: Callable[[RouterKey, str, str, float], Outcome], records: Recorder
    ) -> None:
        self._run, self._records = run, records
        self._threads: list[threading.Thread] = []
        self._stopped: dict[str, threading.Event] = {}
        """For each network whose checks have begun."""
        self._ending_s = math.inf

    def add(self, checks: Iterable[CheckSpec]) -> None:
        self._records.checks = [CheckLog(each) for each in checks]

    def begin(self, network: str) -> None:
        """Start the checks of a network that is up, but for those that wait for the end."""
        stopped = self._stopped[network] = threading.Event()
        for log in self._records.checks:
            if log.spec.where[0] == network and (log.spec.every_s or log.spec.at_s is not None):
                self._start(self._keep_time, log, stopped)

    def run_last(self, pause: Callable[[float], None]) -> None:
        """Wait until each timed check has its outcome, and then run the others in turn."""
        self._ending_s = self._records.clock_s()
        self._await_threads(pause)
        for log in self._records.checks:
            stopped = self._stopped.get(log.spec.where[0])
            if not log.latest and stopped and not stopped.is_set():
                self._start(self._run_once, log, stopped)
                self._await_threads(pause)

    def forget(self, network: str) -> None:
        self._stopped.get(network, threading.Event()).set()

    def close(self) -> None:
        for stopped in self._stopped.values():
            stopped.set()

    def _start(self, work: Callable[..., None], *arguments: object) -> None:
        self._threads.append(threading.Thread(target=work, args=arguments, daemon=True))
        self._threads[-1].start()

    def _await_threads(self, pause: Callable[[float], None]) -> None:
        while any(thread.is_alive() for thread in self._threads):
            pause(_POLL_S)

    def _keep_time(self, log: CheckLog, stopped: threading.Event) -> None:
        due_s, every_s = log.spec.at_s or 0, log.spec.every_s
        while not stopped.is_set():
            is_last_due = log.latest and log.failing_s is None and self._ending_s < math.inf
            if (wait_s := due_s - (now_s := self._records.clock_s())) > 0 and not is_last_due:
                stopped.wait(min(wait_s, _POLL_S))
                continue
            self._run_once(log, stopped)
            if not every_s:
                return
            # The last run begins after the last event. A failing check is given its allowance.
            is_decided = log.failing_s is None or log.failing_s > log.spec.max_failing_s
            if is_decided and now_s >= self._ending_s:
                return
            due_s = now_s + every_s

    def _run_once(self, log: CheckLog, stopped: threading.Event) -> None:
        spec, began_s, output = log.spec, self._records.clock_s(), ""
        try:
            outcome = self._run(spec.where, spec.name, spec.command, spec.timeout_s)
            output, problem = outcome.output, _problem(outcome, spec.timeout_s)
        except Exception as error:  # If this thread died, the runs so far would pass.
            problem = f"it could not start: {error}"
        if stopped.is_set():
            return
        is_news = not log.latest or bool(log.latest.problem) != bool(problem)
        text = f"fails: {problem}" if problem else "succeeds" + " again" * bool(log.latest)
        log.add(CheckRun(began_s, self._records.clock_s(), problem, output))
        if is_news:
            self._records.events.publish(f"check {spec.name} {text}", check_changed=log.message())


def _problem(outcome: Outcome, timeout_s: float) -> str:
    if not outcome.exit_code:
        return ""
    end = f"it ended with exit code {outcome.exit_code}"
    end = f"it timed out after {timeout_s:g} s" if outcome.is_overdue else end
    return end + (f", and wrote: {words}" if (words := quoted(outcome.output)) else "")
