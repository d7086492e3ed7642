"""A pytest plugin that runs a failed packet test once more, if the machine stalled during it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.system import stolen_ticks

LEAST_STALL_S = 0.02
LEAST_STOLEN_SHARE, LEAST_STOLEN_TICKS = 0.05, 3
"""Of all the processors' time. A busy host also steals in pieces too short to be stalls."""


class Reruns:
    def __init__(self):
        script = Path(__file__).with_name("stall_process.py")
        self._watchers = [
            subprocess.Popen(
                [sys.executable, "-I", script, str(processor), str(LEAST_STALL_S)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
            for processor in os.sched_getaffinity(0)
        ]
        for watcher in self._watchers:
            os.set_blocking(watcher.stdout.fileno(), False)
        self._began, self._evidence, self._tries, self._excusable = (0, 0), "", 0, 0

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        for item in items:
            if item.get_closest_marker("packets") and item.path.name != "test_released.py":
                item.add_marker(pytest.mark.flaky(reruns=1, condition=lambda: self._evidence))

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self):
        self._evidence = ""

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self):
        self._began = time.monotonic(), stolen_ticks()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item, call):
        """Only the test's own time counts. A stall in its set-up or tear-down excuses nothing."""
        report = yield
        if call.when == "call":
            evidence = self._stall_since(*self._began)
            if item.get_closest_marker("flaky"):
                self._tries, self._excusable = self._tries + 1, self._excusable + bool(evidence)
                self._evidence = evidence * report.failed
                if self._evidence:
                    item.warn(pytest.PytestWarning(f"it failed while {evidence}"))
        return report

    def pytest_terminal_summary(self, terminalreporter):
        if self._tries:
            share = f"{self._excusable} of {self._tries} packet tests"
            terminalreporter.write_line(f"The machine stalled during {share}.")

    def pytest_unconfigure(self):
        for watcher in self._watchers:
            watcher.communicate()

    def _stall_since(self, began_s, ticks_before):
        lines = b"".join(each.stdout.read() or b"" for each in self._watchers).splitlines()
        stalls = (map(float, line.split()) for line in lines)
        longest_s = max((end - max(start, began_s) for start, end in stalls), default=0)
        if longest_s >= LEAST_STALL_S:
            return f"a processor stalled for {1000 * longest_s:.0f} ms"
        ticks = stolen_ticks() - ticks_before
        share = ticks / 100 / os.cpu_count() / (time.monotonic() - began_s)
        is_much = ticks >= LEAST_STOLEN_TICKS and share >= LEAST_STOLEN_SHARE
        return f"the host stole {share:.0%} of the processors' time" * is_much
