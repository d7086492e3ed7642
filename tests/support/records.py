"""Records that are made by hand. Times are in ms."""

from math import inf

from reknit.dataplane.instruments.readings import ProbedEnds, Span, Sweep, Watched
from reknit.model import Network, Router, VirtualLink
from reknit.records.attribution import Change, Kind
from reknit.records.record import Record

MS = 1_000_000


def network(name, *links):
    """Make a network of one-letter routers: network("red", "ab", "bc")."""
    routers = {each: Router(each) for each in sorted(set("".join(links)))}
    return Network(
        name, routers, {f"{a}-{b}": VirtualLink(f"{a}-{b}", a, b, 10**7) for a, b in links}
    )


LINE = network("red", "ab", "bc")


def span(key, start_ms, end_ms, has_ended=True, lost=None, interval_ms=1, **more):
    ends = ProbedEnds(tuple(key[1].split("-") if len(key) == 2 else key[1:3]), (b"", b""))
    lost = max(0, round((end_ms - start_ms) / interval_ms) - 1) if lost is None else lost
    times = round(start_ms * MS), round(end_ms * MS)
    return Span(key, ends, *times, has_ended, lost, round(interval_ms * MS), **more)


def change_to(hit, at_ms, applied_ms, *links, kind=Kind.FAULT, incident=None):
    is_incident = kind in (Kind.FAULT, Kind.FOUND)
    return Change(
        kind,
        round(at_ms * MS),
        applied_ms * MS,
        {hit.name: hit} if links else {},
        {(hit.name, link) for link in links},
        incident=incident or round(at_ms) * is_incident,
    )


def record_of(spans, changes=(), watched=(), now_ms=100_000, interval_ms=1, **more):
    """Whatever has a span is watched throughout, and so is each key in `watched`."""
    record, keys = Record(), dict.fromkeys([*watched, *(each.key for each in spans)])
    record.changes.incoming += changes
    record.changes.sort_in()
    settled, loose = ([s for s in spans if s.has_ended == is_over] for is_over in (True, False))
    watches = [Watched(key, 1, inf, interval_ms * MS) for key in keys]
    record.take(Sweep(1, now_ms * MS, 250 * MS, settled, loose, watched=watches, **more))
    return record
