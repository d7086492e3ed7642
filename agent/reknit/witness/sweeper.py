"""Collects the gaps in the traffic of every link, pair and flow, ten times a second."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from reknit.dataplane.instruments.readings import DelayCount

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.dataplane.delay.delays import Delays
import contextlib
import threading

from reknit.dataplane.instruments.readings import Span
from reknit.emulation.platform import Instruments
from reknit.errors import WrongState
from reknit.records.recorder import Recorder

_SWEEP_S, _STEP_S = 0.1, 0.005
_WINDOW_NS = 1_000_000_000
_LATE_SHARE, _LEAST_LATE, _NOTABLE_NS = 0.1, 50, 200_000_000
_ADVICE = "lower `rate_scale` or the traffic, or use a kernel with netem"


class Sweeper:
    def __init__(
        self, instruments: Instruments, records: Recorder, step: Callable[[bool], bool]
    ) -> None:
        """`step` hears whether there was a sweep, and says whether to call it again soon."""
        self._probes, self._delay = instruments.probes, instruments.delay
        self._records, self._step = records, step
        self._delay_check = DelayCheck(instruments.delay, records.warn)
        self._sweeping, self._woken, self.is_over = threading.Lock(), threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="sweeper", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def sweep(self) -> None:
        """Bring the record up to date. Any thread may call this."""
        with self._sweeping:
            if not self.is_over:
                self._sweep(is_last=False)

    def close(self) -> None:
        with self._sweeping:
            if not self.is_over:
                self.is_over, closed_ns = True, time.monotonic_ns()
                self._sweep(is_last=True)
                self._records.stop_watching(closed_ns)
        self._woken.set()
        self._thread.join()

    def _sweep(self, is_last: bool) -> None:
        self._delay_check.check(is_last)
        with contextlib.suppress(WrongState):  # The supervisor reports a process that has died.
            for sweep in self._probes.sweep(is_last):
                settled, provisional = ([*map(self._with_line, each)] for each in sweep[3:5])
                self._records.swept(sweep._replace(settled=settled, unsettled=provisional))

    def _with_line(self, span: Span) -> Span:
        """Add the delay line's lateness at the edges of a gap to its uncertainty."""
        late_ns = max(
            self._delay.late_ns(edge_ns - span.interval_ns, edge_ns + span.interval_ns)
            for edge_ns in (span.start_ns, span.end_ns)
        )
        return span._replace(stalled_ns=max(span.stalled_ns, late_ns))

    def _run(self) -> None:
        due_s, is_urgent = time.monotonic() + _SWEEP_S, False
        while True:
            if self._woken.wait(_STEP_S if is_urgent else max(0, due_s - time.monotonic())):
                self._woken.clear()
                time.sleep(_STEP_S)  # The recovery has the processors first.
            if self.is_over:
                return
            if is_due := time.monotonic() >= due_s:
                due_s = time.monotonic() + _SWEEP_S
                self.sweep()
            is_urgent = self._step(is_due)


class DelayCheck:
    """Checks the delay line, and warns once for each period of trouble."""

    def __init__(self, delay: "Delays", warn: Callable[[str], None]) -> None:
        self._delay, self._warn = delay, warn
        self._before, self._since_ns = DelayCount("", 0), time.monotonic_ns()
        self._warned: set[str] = set()

    def check(self, is_last: bool) -> None:
        now_ns, count, before = time.monotonic_ns(), self._delay.count(), self._before
        if count is None or count.packets is None:
            return
        late, packets = count.late - before.late, count.packets - (before.packets or 0)
        is_over = is_last or now_ns - self._since_ns >= _WINDOW_NS
        troubles = {
            "could not keep up, and dropped packets": count.dropped > before.dropped,
            "did not keep time: in one second, over 10% of its packets were 1 ms late": is_over
            and late > max(_LEAST_LATE, _LATE_SHARE * packets),
            "stood still for over 0.2 s": (
                self._delay.late_ns(self._since_ns, now_ns) > _NOTABLE_NS
            ),
        }
        present = {text for text, is_so in troubles.items() if is_so}
        for text in sorted(present - self._warned):
            self._warn(f"the delay line {text}; {_ADVICE}")
        self._warned |= present
        if is_over:
            self._before, self._since_ns, self._warned = count, now_ns, present
