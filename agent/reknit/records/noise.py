"""How much of an outage the machine could account for, as a pure function of the record."""

import bisect
import math
from collections.abc import Sequence
from operator import itemgetter

from reknit.records.attribution import Change
from reknit.records.record import Record

_MATERIAL_SHARE = 0.2


def noise_ns(record: Record, change: Change, length_ms: float, at_edges_ns: int) -> int:
    """Give an outage's noise: the largest sign of it, since one stall may show in all."""
    if not math.isfinite(length_ms):
        return 0
    start_ns, end_ns = change.at_ns, change.at_ns + round(length_ms * 1e6)
    stalls, stolen = (_between(each, start_ns, end_ns) for each in (record.stalls, record.stolen))
    stalled_ns = sum(min(b, end_ns) - max(a, start_ns) for a, b in stalls)
    # What was stolen until the last change is part of what held the recovery up.
    stolen_ns = sum(ns for a, b, ns in stolen if change.applied_ns <= a and b <= end_ns)
    return min(end_ns - start_ns, max(at_edges_ns, stalled_ns, change.held_up_ns + stolen_ns))


def _between(times: Sequence[tuple[int, ...]], start_ns: int, end_ns: int) -> list[tuple[int, ...]]:
    """Give the intervals that overlap another. They are sorted, and begin (start, end)."""
    first = bisect.bisect_right(times, start_ns, key=itemgetter(1))
    return [times[at] for at in range(first, bisect.bisect_left(times, end_ns, key=itemgetter(0)))]


def is_material(noise_ns: int, length_ms: float, interval_ns: int) -> bool:
    """Say whether noise matters, given that an outage is known to two probe intervals."""
    return noise_ns > max(2 * interval_ns, _MATERIAL_SHARE * length_ms * 1e6)
