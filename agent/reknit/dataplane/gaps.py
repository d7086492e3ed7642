"""Finds an outage in the arrivals of a probe stream."""

from collections import deque
from typing import NamedTuple

Arrival = tuple[int, int, int]
"""A probe's sequence number, when it was sent, and when the kernel received it."""

_HISTORY_NS = 10_000_000_000


class Gap(NamedTuple):
    """The time between two probes that arrived one after the other."""

    start_ns: int
    end_ns: int
    lost: int

    @property
    def length_ns(self) -> int:
        return self.end_ns - self.start_ns


def record(arrivals: deque[Arrival], arrival: Arrival) -> None:
    """Keep ten seconds of arrivals, and the one before them, which may open a long outage."""
    arrivals.append(arrival)
    while len(arrivals) > 2 and arrivals[1][2] < arrival[2] - _HISTORY_NS:
        arrivals.popleft()


def outage(arrivals: deque[Arrival], fault_ns: int, applied_ns: int) -> Gap | None:
    """Find the longest gap between a fault and the first probe sent after its recovery.

    A gap in which probes were lost goes before one in which the sender was only late. Return None
    until a probe sent after the recovery has arrived.
    """
    if not arrivals or arrivals[-1][1] < applied_ns:
        return None
    found, later = [], arrivals[-1]
    for earlier in reversed(arrivals):
        if earlier[1] < applied_ns:
            found.append(Gap(earlier[2], later[2], max(0, later[0] - earlier[0] - 1)))
        if earlier[2] <= fault_ns:
            break
        later = earlier
    if not found:
        return None
    longest = max(found, key=lambda gap: (gap.lost > 0, gap.length_ns))
    return longest._replace(lost=sum(gap.lost for gap in found))
