"""The outages of links, pairs, incidents and blackouts, as pure functions of the record."""

import bisect
import math
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from reknit.dataplane.instruments.gaps import LEAST_LOST
from reknit.dataplane.instruments.readings import ProbeKey, Span
from reknit.records.attribution import Change
from reknit.records.intervals import IntervalSet
from reknit.records.record import Record
from reknit.v1.result_pb2 import ActiveFault, Incident
from reknit.wording import listed

_MOST_COUNTED = 2**31 - 1


class Outage(NamedTuple):
    ms: float
    """NaN if part of it went unwatched."""
    lost: int = 0
    interval_ns: int = 0
    stalled_ns: int = 0


def length_ms(span: Span) -> float:
    return math.inf if span.is_endless else span.length_ns / 1e6


def longest(outages: Iterable[Outage]) -> Outage | None:
    """Give the longest outage. An endless one goes before an unknown one."""
    return max(outages, key=lambda o: (o.ms == math.inf, math.isnan(o.ms), o.ms), default=None)


def traffic_in(record: Record, span: Span) -> list[Span]:
    """Give the parts of a gap in which traffic was lost.

    A link's gap does not count while the probes show that its two routers reach each other.
    """
    if not span.ends.is_requested:
        return []
    if len(span.key) > 2:
        return [span]
    pair, reachable = (span.key[0], *sorted(span.ends.routers)), IntervalSet(math.inf)
    interval_ns, stalled_ns = span.interval_ns, span.stalled_ns
    for watched in record.watches(pair):
        dark = IntervalSet(math.inf)
        for each in record.spans(pair, span.start_ns, span.end_ns):
            dark.add(each.start_ns, each.end_ns)
            stalled_ns = max(stalled_ns, each.stalled_ns)
        times = max(span.start_ns, watched.since_ns), min(span.end_ns, watched.until_ns)
        for start, end in dark.outside(*times):
            # At first, the pair may have been dark too without showing it.
            start += (start == times[0]) * (LEAST_LOST * watched.interval_ns + span.stalled_ns)
            if start < end:
                reachable.add(start, end)
                interval_ns = max(interval_ns, watched.interval_ns)
    if not reachable.total:
        return [span]
    return [
        span._replace(
            start_ns=int(start),
            end_ns=int(end),
            has_ended=span.has_ended or end < span.end_ns,
            is_cut_short=span.is_cut_short and end == span.end_ns,
            interval_ns=interval_ns,
            stalled_ns=stalled_ns,
        )
        for start, end in reachable.outside(span.start_ns, span.end_ns)
    ]


def narrowed(record: Record, span: Span) -> Span:
    """Shorten the gap of a pair that lost one probe to that of the links which were dark in it.

    One lost probe tells nothing of how long the gap was, and links are watched more closely.
    """
    if len(span.key) != 3 or not span.has_ended or span.most_lost != 1:
        return span
    times = span.start_ns - span.transit_ns, span.end_ns
    keys = (key for key in record.watched.get(span.key[0], ()) if len(key) == 2)
    links = [each for key in keys for each in record.spans(key, *times)]
    link = max(links, key=lambda each: each.length_ns, default=span)
    if link.length_ns >= span.length_ns:
        return span
    return span._replace(start_ns=link.start_ns, end_ns=link.end_ns)


def dark_traffic(record: Record, span: Span) -> list[Span]:
    """Give the parts of a gap that count for a figure."""
    return traffic_in(record, narrowed(record, span))


def outage(
    record: Record, change: Change, key: ProbeKey, of_traffic: bool = False
) -> Outage | None:
    """Find how long a link, a pair or a flow was dark after a change. None: it lost nothing."""
    spans = record.spans(key, change.at_ns, change.until_ns(key) + record.lag_ns)
    parts = [part for span in spans for part in traffic_in(record, span)] if of_traffic else spans
    owned = (record.changes.share(change, part) for part in parts)
    shares = [narrowed(record, share) for share in owned if share]
    is_unsure = any(share.is_cut_short for share in shares)
    if change.crosses(key) or shares:
        is_unsure |= _follow_on(record, change, key, shares, of_traffic)
    if not shares:
        return Outage(math.nan) if is_unsure else None
    worst, lost = max(shares, key=length_ms), sum(share.lost for share in shares)
    ms = math.nan if is_unsure and not worst.is_endless else length_ms(worst)
    return Outage(ms, min(lost, _MOST_COUNTED), worst.interval_ns, worst.stalled_ns)


def _follow_on(
    record: Record, change: Change, key: ProbeKey, shares: list[Span], of_traffic: bool
) -> bool:
    """Add the gap that was there when watching began, or resumed. Say if it had paused."""
    reach_ns = max([change.until_ns(key), *(share.end_ns for share in shares)])
    has_paused = False
    starts = [each.since_ns for each in record.watches(key)[:1] if each.since_ns > change.at_ns]
    for unwatched in (each for each in record.unwatched if each.hides(key)):
        if change.at_ns < unwatched.end_ns and unwatched.start_ns <= reach_ns:
            has_paused = True
            starts.append(unwatched.end_ns)
            reach_ns = max([reach_ns, *(s.end_ns for s in record.spans(key, *starts[-1:] * 2))])
    for span in (span for at_ns in starts for span in record.spans(key, at_ns, at_ns)):
        parts = traffic_in(record, span) if of_traffic else [span]
        shares += [part._replace(lost=0) for part in parts if part.start_ns == span.start_ns]
    return has_paused


def add_fault_outages(record: Record, faults: Iterable[ActiveFault]) -> None:
    """Fill in how long each fault without a signal kept any traffic dark."""
    changes = {each.fault: each for each in record.changes.all if each.fault}
    for fault in faults:
        if change := changes.get((fault.id, fault.fault.at_s)):
            keys = (key for network in change.networks for key in record.watched.get(network, ()))
            found = longest(filter(None, (outage(record, change, key, True) for key in keys)))
            if found and not math.isnan(found.ms):
                fault.outage_ms = found.ms


def _link_outage(record: Record, change: Change, key: ProbeKey) -> Outage | None:
    """Give a link's outage. If it lost no probe, that is the time between two probes."""
    found, seen = outage(record, change, key), change.sightings.get(key)
    if found is None and seen and seen.interval_ns:
        return Outage(seen.unseen_ns / 1e6, 0, seen.interval_ns, seen.unseen_ns - seen.interval_ns)
    return found


def measure(record: Record, change: Change, incident: Incident, pairs: Sequence[ProbeKey]) -> None:
    """Fill in the outages of an incident that has none yet. `pairs` are those that it lists."""
    worst = {network: list[Outage]() for network in change.networks}
    restored, dark, deleted = [], [], []
    for link in incident.links:
        key: ProbeKey = link.network, link.name
        name = "/".join(key)
        if not (found := _link_outage(record, change, key)):
            deleted += [name] * (key in change.sightings)
            continue
        if not math.isnan(found.ms):
            link.outage_ms, link.probes_lost = found.ms, found.lost
        if link.restored or link.restored_mbps or link.rerouted:
            restored.append(found)
            dark += [name] * (found.ms == math.inf)
        # Probes that were all in time say no more than that it was not dark for longer.
        worst[link.network].append(Outage(0) if outage(record, change, key) else found)
    for network, outages in worst.items():
        for key in record.watched.get(network, ()):
            if found := outage(record, change, key, of_traffic=True):
                outages.append(found)
            elif len(key) == 4 and change.crosses(key) and _was_watched(record, key, change):
                outages.append(Outage(0))
        if (found := longest(outages)) and not math.isnan(found.ms):
            incident.network_outages_ms[network] = found.ms
    incident.warnings.extend(f"{name} was deleted before it was measured" for name in deleted)
    if dark:
        incident.warnings.append(f"no probe crossed {listed(dark)} after the recovery")
    if (found := longest(restored)) and not math.isnan(found.ms):
        incident.link_outage_ms = found.ms
    _add_pairs(record, change, incident, pairs)
    if found := longest(each for outages in worst.values() for each in outages):
        if math.isnan(found.ms):
            incident.warnings.append("the outage was not measured: part of it went unwatched")
        else:
            incident.outage_ms = found.ms
        if found.interval_ns:
            incident.probe_interval_ms = found.interval_ns / 1e6
    _add_noise(record, change, incident, [found, longest(restored)])


def _was_watched(record: Record, key: ProbeKey, change: Change) -> bool:
    return any(each.since_ns <= change.at_ns < each.until_ns for each in record.watches(key))


def _add_pairs(
    record: Record, change: Change, incident: Incident, keys: Sequence[ProbeKey]
) -> None:
    outages = []
    for key in keys:
        found, seen = outage(record, change, key), change.sightings.get(key)
        if found is None and seen and seen.interval_ns:
            found = Outage(0, 0, seen.interval_ns)
        if found:
            outages.append(found)
            pair = incident.pairs.add(network=key[0], a=key[1], b=key[2])
            if not math.isnan(found.ms):
                pair.outage_ms, pair.probes_lost = found.ms, found.lost
                pair.probe_interval_ms = found.interval_ns / 1e6
    if (worst := longest(outages)) and not math.isnan(worst.ms):
        incident.end_to_end_outage_ms = worst.ms
    apart = [f"{p.a} and {p.b} of {p.network}" for p in incident.pairs if p.outage_ms == math.inf]
    if apart:
        incident.warnings.append(f"these did not reach each other again: {listed(apart)}")


def _add_noise(
    record: Record, change: Change, incident: Incident, figures: Iterable[Outage | None]
) -> None:
    """Fill in an incident's noise, also from restored links while other traffic stays dark."""
    for found in (each for each in figures if each and math.isfinite(each.ms)):
        found_ns = noise_ns(record, change, found.ms, found.stalled_ns)
        incident.noise_ms = max(incident.noise_ms, found_ns / 1e6)
        incident.noisy |= is_material(found_ns, found.ms, found.interval_ns)
    if incident.noisy:
        doubt = f"the outage may be up to {incident.noise_ms:.1f} ms too long"
        incident.warnings.append(f"the machine was noisy, so {doubt}")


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
