"""What the runs of the user's checks showed, and how long each failed after a fault."""

import bisect
import contextlib
import json
import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reknit.inputs.specs import CheckSpec
from reknit.limits import LONGEST_NAME
from reknit.v1.result_pb2 import ActiveFault, CheckResult, Incident

_KEPT_FAILURES, _KEPT_CHARACTERS, _MOST_FIGURES = 10_000, 4096, 100


class CheckRun(NamedTuple):
    began_s: float
    ended_s: float
    problem: str
    """Empty if it succeeded."""
    output: str


class _Failing(NamedTuple):
    """A time in which no run of a check succeeded."""

    from_s: float
    seen_s: float
    """When its first run was known to have failed. Its cause came before that."""
    until_s: float = math.inf


def figures_in(output: str) -> dict[str, float] | None:
    """Read the last line, if it is a JSON object of numbers."""
    with contextlib.suppress(ValueError, RecursionError):
        found = json.loads(output.rstrip().rpartition("\n")[2], parse_int=float)
        if isinstance(found, dict) and 0 < len(found) <= _MOST_FIGURES:
            are_names = all(0 < len(key) <= LONGEST_NAME and key.isprintable() for key in found)
            if are_names and all(type(v) is float and math.isfinite(v) for v in found.values()):
                return found
    return None


class CheckLog:
    """The record of one check. Its own thread adds to it, and any may read it."""

    def __init__(self, spec: CheckSpec) -> None:
        self.spec, self._lock = spec, threading.Lock()
        self._counts = CheckResult(name=spec.name)
        self._failings = deque[_Failing](maxlen=_KEPT_FAILURES)
        self.latest: CheckRun | None = None
        self._first_s = self._quickest_s = math.inf
        self._worst = 0.0, 0.0, ""
        """The longest failing that is over: its length, its start and its first problem."""
        self._first_problem = ""

    @property
    def failing_s(self) -> float | None:
        """For how long it is known to have been failing, if its latest run failed."""
        latest = self.latest
        return latest.ended_s - self._failings[-1].from_s if latest and latest.problem else None

    def add(self, run: CheckRun) -> None:
        with self._lock:
            counts, was_failing = self._counts, self.failing_s is not None
            counts.runs += 1
            counts.failures += bool(run.problem)
            if run.problem or not counts.failures:
                counts.output = run.output[-_KEPT_CHARACTERS:]
            if figures := figures_in(run.output):
                counts.figures.clear()
                counts.figures.update(figures)
            if not run.problem:
                self._quickest_s = min(self._quickest_s, run.ended_s - run.began_s)
            if run.problem and not was_failing:
                self._failings.append(_Failing(run.began_s, run.ended_s))
                self._first_problem = run.problem
            elif was_failing and not run.problem:
                # A success that took longer than usual was waiting for the application.
                over = self._failings[-1]._replace(until_s=run.ended_s - self._quickest_s)
                self._failings[-1], length_s = over, over.until_s - over.from_s
                self._worst = max(self._worst, (length_s, over.from_s, self._first_problem))
            self.latest, self._first_s = run, min(self._first_s, run.began_s)

    def message(self) -> CheckResult:
        message = CheckResult()
        with self._lock:
            message.CopyFrom(self._counts)
            if self.spec.every_s and self.latest:
                message.longest_failing_s = math.inf if self.latest.problem else self._worst[0]
            message.reason = self._reason()
        message.passed = not message.reason
        return message

    def failing_after(self, at_s: float, next_s: float) -> float | None:
        """Give the longest failing that a fault may have caused or prolonged, if it was watched."""
        with self._lock:
            if not (self.spec.every_s and self.latest and self._first_s < next_s):
                return None
            lengths_s = [
                each.until_s - (each.from_s if at_s <= each.seen_s else at_s)
                for each in self._failings
                if each.seen_s < next_s and at_s < each.until_s
            ]
            return max(lengths_s, default=0 if at_s <= self.latest.began_s else None)

    def _reason(self) -> str:
        if not (latest := self.latest):
            return f"never ran: network {self.spec.where[0]} was not there"
        if not self.spec.every_s:
            return latest.problem and f"failed: {latest.problem}"
        if latest.problem:
            return f"has been failing since {self._failings[-1].from_s:z.2f} s: {latest.problem}"
        (length_s, from_s, problem), most_s = self._worst, self.spec.max_failing_s
        if self._counts.failures and (length_s > most_s or not most_s):
            limit = f"max_failing_s is {most_s:g}"
            return f"failed for {length_s:.2f} s from {from_s:z.2f} s, and {limit}: {problem}"
        return ""


def add_check_outages(
    checks: Iterable[CheckLog], incidents: Sequence[Incident], faults: Sequence[ActiveFault]
) -> None:
    """Fill in how long each repeated check failed after each incident and each fault."""
    subjects: list[tuple[float, Incident | ActiveFault]] = [(i.at_s, i) for i in incidents]
    subjects += [(each.fault.at_s, each) for each in faults]
    times_s = sorted({*(at_s for at_s, _ in subjects), math.inf})
    for check in checks:
        for at_s, subject in subjects:
            length_s = check.failing_after(at_s, times_s[bisect.bisect(times_s, at_s)])
            if length_s is not None:
                subject.check_outages_s[check.spec.name] = length_s
