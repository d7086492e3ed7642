"""How much of an outage the machine could account for, as a pure function of the record."""

import math

from reknit.records.attribution import Change
from reknit.records.record import Record

_MATERIAL_SHARE = 0.2


def noise_ns(record: Record, change: Change, length_ms: float, at_edges_ns: int) -> int:
    """Take the largest sign of noise, not their sum: one stall may show in all of them."""
    if not math.isfinite(length_ms):
        return 0
    start_ns, end_ns = change.at_ns, change.at_ns + round(length_ms * 1e6)
    stalled_ns = sum(max(0, min(b, end_ns) - max(a, start_ns)) for a, b in record.stalls)
    stolen_ns = sum(ns for a, b, ns in record.stolen if change.applied_ns <= a and b <= end_ns)
    return min(end_ns - start_ns, max(at_edges_ns, stalled_ns, change.held_up_ns + stolen_ns))


def is_material(noise_ns: int, length_ms: float, interval_ns: int) -> bool:
    """An outage is only known to two probe intervals."""
    return noise_ns > max(2 * interval_ns, _MATERIAL_SHARE * length_ms * 1e6)
