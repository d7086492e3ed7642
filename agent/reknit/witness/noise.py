"""Finds how long the machine held a recovery up, from the kernel's accounts before and after it."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from reknit.kernel.helper_process import helper_pids
from reknit.kernel.processor_times import ran_ns, stolen_ns, waited_ns
from reknit.records.recorder import Recorder

_RECOVERING_THREADS = ("injector", "controller", "commands")
_KEPT_READINGS = 1000


class Reading(NamedTuple):
    at_ns: int
    ran_ns: Mapping[int, int]
    """Of the agent and the planning process."""
    waited_ns: Mapping[int, int]
    """Of their threads that a recovery runs on."""
    helpers_ran_ns: Mapping[int, int]
    """Of our other processes that may take the same processors."""
    stolen_ns: Mapping[int, int]


def _growth(before: Mapping[int, int], after: Mapping[int, int]) -> list[int]:
    return [ns - before[key] for key, ns in after.items() if key in before]


def _stolen_between(before: Reading, after: Reading) -> int:
    """Give the most that any one processor lost."""
    return max(_growth(before.stolen_ns, after.stolen_ns), default=0)


def held_up_ns(before: Reading, after: Reading) -> int:
    """Give the time that a recovery spent waiting for a processor which others had."""
    waited = sum(_growth(before.waited_ns, after.waited_ns))
    waited = max(0, waited - sum(_growth(before.helpers_ran_ns, after.helpers_ran_ns)))
    # Its threads also wait for each other, and steal comes in steps. Neither counts while one ran.
    standstill = after.at_ns - before.at_ns - sum(_growth(before.ran_ns, after.ran_ns))
    return max(0, min(standstill, waited + _stolen_between(before, after)))


class NoiseMeter:
    """Reads processor times. Make it on the controller's thread; any thread may call it."""

    def __init__(self, records: Recorder, planner_pid: Callable[[], int]) -> None:
        self._records, self._planner_pid = records, planner_pid
        self._processors = os.sched_getaffinity(0)
        self._swept = self._read()
        self._readings = deque([self._swept], _KEPT_READINGS)

    def note(self) -> None:
        """Take a reading from which the next recovery can be counted."""
        self._readings.append(self._read())

    def follow(self) -> None:
        """Put stolen time on record. The reading also serves a failure that nobody announces."""
        if self._records.unanswered_ns:  # The recovery has the processors first.
            return
        before, self._swept = self._swept, self._read()
        self._readings.append(self._swept)
        if lost_ns := _stolen_between(before, self._swept):
            with self._records.lock:
                self._records.record.stolen.append((before.at_ns, self._swept.at_ns, lost_ns))

    def held_up_since(self, fault_ns: int) -> int:
        after, readings = self._read(), list(self._readings)
        before = next((each for each in reversed(readings) if each.at_ns <= fault_ns), readings[0])
        return held_up_ns(before, after)

    def _read(self) -> Reading:
        threads = (t.native_id for t in threading.enumerate() if t.name in _RECOVERING_THREADS)
        planner = self._planner_pid()
        return Reading(
            time.monotonic_ns(),
            ran_ns([os.getpid(), planner]),
            waited_ns([*filter(None, threads), planner]),
            ran_ns(pid for pid in self._competing_pids() if pid != planner),
            stolen_ns(),
        )

    def _competing_pids(self) -> Iterator[int]:
        for pid in helper_pids():
            with contextlib.suppress(OSError):
                if os.sched_getaffinity(pid) & self._processors:
                    yield pid
