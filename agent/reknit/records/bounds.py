"""What the record proves of each outage: how long it was at least, and at most."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from reknit.dataplane.instruments.readings import ProbeKey, Span
from reknit.inputs.specs import Expectation
from reknit.records.attribution import Change, Kind
from reknit.records.outages import is_material, narrowed, noise_ns, traffic_in
from reknit.records.record import Record
from reknit.wording import counted, duration_text

_DEAD_NS = 1_000_000_000
"""A probe process that stands still for this long is as good as dead."""


class Bound(NamedTuple):
    text: str
    """What is known, as a sentence."""
    least_ms: float
    most_ms: float
    has_incident: bool = False


def subject_text(key: ProbeKey) -> str:
    if len(key) == 3:
        return f"pair {key[1]} and {key[2]} of {key[0]}"
    return f"link {key[0]}/{key[1]}" if len(key) == 2 else f"flow {key[0]}/{key[3]}"


def least_ms(span: Span) -> float:
    return max(0, span.length_ns - 2 * span.interval_ns - span.stalled_ns) / 1e6


def is_undecided(record: Record, expect: Expectation, began_by_ns: int) -> bool:
    """Say whether traffic is dark that may yet come back within the limit."""
    going_on = (record.going_on(key) for key in record.provisional if _is_judged(key, expect))
    return any(
        part.is_endless and least_ms(part) <= (expect.max_outage_ms or 0)
        for span in filter(None, going_on)
        for part in traffic_in(record, span)
        if part.start_ns <= began_by_ns
    )


def measured_bounds(record: Record, expect: Expectation, zero_ns: int) -> Iterator[Bound]:
    """Give a bound for each gap, each fault's unseen cost, and each time without probes."""

    def when(moment_ns: float) -> str:
        return f"{(moment_ns - zero_ns) / 1e9:z.2f} s"

    judged = (span for span in record.every_span() if _is_judged(span.key, expect))
    for span in (part for each in judged for part in traffic_in(record, each)):
        owner = record.changes.owner(span)
        incident = owner.incident if owner else 0
        if owner and not owner.networks[span.key[0]].settling_s:  # Its links decide a static pair.
            span = narrowed(record, span)
        if owner and incident and span.has_ended:
            span = _allowing_for_noise(record, owner, span)
        yield _of_span(span, expect, when(span.start_ns), incident)
    for key, gap in record.lossy.items():
        for span in traffic_in(record, gap) if _is_judged(key, expect) else ():
            most_ms = span.length_ns / 1e6
            text = f"carried nothing for {duration_text(most_ms)} from {when(span.start_ns)}"
            yield Bound(f"{subject_text(key)} {text}, amid random loss", least_ms(span), most_ms)
    for change in record.changes.all:
        yield from _of_change(record, change, expect, when(change.at_ns))
    has_probes = any(
        len(key) < 4 and _is_judged(key, expect) for keys in record.watched.values() for key in keys
    )
    for key, start_ns, end_ns in record.unwatched:
        if _is_judged(key, expect) if key else has_probes:
            what = subject_text(key) if key else "the links and pairs"
            length = duration_text((end_ns - start_ns) / 1e6)
            text = f"nothing watched {what} for {length} from {when(start_ns)}, as a process died"
            yield Bound(text, 0, math.inf)
    for start_ns, end_ns in record.stalls if has_probes else ():
        if end_ns - start_ns >= _DEAD_NS:
            length = duration_text((end_ns - start_ns) / 1e6)
            yield Bound(f"the probes stood still for {length} from {when(start_ns)}", 0, math.inf)
    if record.dropped:
        text = f"{counted(record.dropped, 'blackout')} were too many to keep, and so to judge"
        yield Bound(text, 0, math.inf)


def _allowing_for_noise(record: Record, owner: Change, span: Span) -> Span:
    """Lower a gap's least length by the noise. The greatest stays, so no run passes by it."""
    length_ms = span.length_ns / 1e6
    found_ns = noise_ns(record, owner, length_ms, span.stalled_ns)
    is_noisy = is_material(found_ns, length_ms, span.interval_ns)
    return span._replace(stalled_ns=found_ns) if is_noisy else span


def _is_judged(key: ProbeKey, expect: Expectation) -> bool:
    return expect.covers(key[0], key[3] if len(key) == 4 else None)


def _of_span(span: Span, expect: Expectation, since: str, incident: int) -> Bound:
    what, since = subject_text(span.key), since + f", in incident {incident}" * bool(incident)
    least, most = least_ms(span), span.length_ns / 1e6
    if span.has_ended:
        text = f"{what} was dark for {duration_text(most)} from {since}"
        if least <= (expect.max_outage_ms or 0):
            text += f", and the packets only show that it was over {duration_text(least)}"
        return Bound(text, least, most, bool(incident))
    if span.is_endless and (span.is_gone or least > (expect.max_outage_ms or 0)):
        return Bound(f"{what} never came back after {since}", math.inf, math.inf, bool(incident))
    text = f"{what} had been dark for {duration_text(most)} from {since} when it was last seen"
    return Bound(text, least, math.inf, bool(incident))


def _of_change(record: Record, change: Change, expect: Expectation, at: str) -> Iterator[Bound]:
    """Give what a change may have cost without a trace."""
    if change.kind is Kind.REPAIR:
        return
    lasted_ns = min(change.applied_ns, record.now_ns) - change.at_ns
    stalled_ns = 0.0
    if change.kind is Kind.DISTURBANCE and change.sightings:
        overlaps = (min(b, change.applied_ns) - max(a, change.at_ns) for a, b in record.stalls)
        stalled_ns = max([0, *overlaps])
    for key, seen in change.sightings.items():
        is_hit = change.kind is Kind.DISTURBANCE or change.crosses(key)
        if not (is_hit and _is_judged(key, expect) and _is_traffic(change, key)):
            continue
        unseen_ms = (seen.unseen_ns + stalled_ns) / 1e6
        why = f"its probes were {duration_text(unseen_ms)} apart, or stood still"
        if seen.is_throttled:
            unseen_ms = min(seen.unseen_ns, lasted_ns) / 1e6
            why = "probes pass a rate limit by, and it holds a packet up for that long"
        text = f"may have been dark for {duration_text(unseen_ms)} after the fault at {at}: {why}"
        yield Bound(f"{subject_text(key)} {text}", 0, unseen_ms)
    for network in change.networks:
        watches = record.watched.get(network, {})
        if not watches and expect.covers(network) and change.incident:
            text = f"incident {change.incident} hit {network}, which has no link or flow to watch"
            yield Bound(text, 0, math.inf)
        for key, each in watches.items() if not expect.covers(network) else ():
            # Without its network's links, only the flow's own packets tell.
            if len(key) == 4 and _is_judged(key, expect) and change.crosses(key):
                apart_ms = each[-1].interval_ns / 1e6
                text = f"its packets are {duration_text(apart_ms)} apart"
                yield Bound(f"{subject_text(key)} was hit at {at}, and {text}", 0, apart_ms)


def _is_traffic(change: Change, key: ProbeKey) -> bool:
    return len(key) > 2 or key[1] in change.networks[key[0]].links
