"""Results of the releases before the verdict, some of whose figures had a narrower meaning."""

from copy import deepcopy

from reknit.v1.result_pb2 import Result

_NOTE = (
    "this result is of an earlier release: it measured no outage of all traffic, kept only the"
    " faults without a signal, and did not count what stayed down, so no availability is given"
)
_MISLEADING = (
    *("outage_ms", "worst_blackout_ms", "mean_failed_networks"),
    *("availability", "availability_nines", "measured_availability"),
)


def in_todays_terms(stored: Result) -> Result:
    """Leave out what would read as more than it says. Only such results lack `down`."""
    if stored.HasField("down"):
        return stored
    result = deepcopy(stored)
    if stored.summary.HasField("outage_ms"):
        result.summary.link_outage_ms = stored.summary.outage_ms
    for name in filter(stored.summary.HasField, _MISLEADING):
        result.summary.ClearField(name)
    result.faults.extend(stored.disturbances)
    for each in (each for each in result.faults if each.fault.HasField("duration_s")):
        each.ended_s = each.fault.at_s + each.fault.duration_s
    result.notes.append(_NOTE)
    return result
