"""Warns when the delay line does not keep up, or does not keep time."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from reknit.dataplane.instruments.readings import DelayCount

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.dataplane.delay.delays import Delays

_WINDOW_NS = 1_000_000_000
_LATE_SHARE, _LEAST_LATE, _NOTABLE_NS = 0.1, 50, 200_000_000
_ADVICE = "lower `rate_scale` or the traffic, or use a kernel with netem"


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
