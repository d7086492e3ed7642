"""The record's gaps as users see it: each blackout with its incident, and its events."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from reknit.dataplane.instruments.readings import ProbeKey, Span
from reknit.records.events import EventLog
from reknit.records.intervals import IntervalSet
from reknit.records.outages import dark_traffic, length_ms
from reknit.records.record import Record
from reknit.v1.result_pb2 import Blackout
from reknit.wording import blackout_text


class _Explained(NamedTuple):
    span: Span
    incident: int
    outage_ms: float


class BlackoutLog:
    """Publishes and lists the blackouts. The record's lock guards it."""

    def __init__(self, record: Record, events: EventLog, zero_ns: Callable[[], int]) -> None:
        self._record, self._events, self._zero_ns = record, events, zero_ns
        self._final = deque[_Explained]()
        self._waiting: list[Span] = []
        """Final, but the incident that may explain them is not yet on record."""
        self._announced: set[tuple[ProbeKey, int]] = set()
        self._dark: dict[str, IntervalSet] = {}

    def follow(self, settled: Iterable[Span], known_ns: float) -> None:
        """Announce what is new. Every change before `known_ns` is on record."""
        record, spans = self._record, [*self._waiting, *settled]
        self._waiting = [span for span in spans if span.end_ns > known_ns]
        final = [self._explained(span) for span in spans if span.end_ns <= known_ns]
        self._final += final
        while len(self._final) > record.most_kept:
            self._final.popleft()
        going_on = [span for key in record.provisional if (span := record.going_on(key))]
        for span in (*(each.span for each in final), *going_on):
            for part in () if span.is_gone else dark_traffic(record, span):
                self._dark.setdefault(span.key[0], IntervalSet()).add(part.start_ns, part.end_ns)
        known = {(s.key, s.start_ns): s for s in going_on if s.end_ns <= known_ns}
        began = [self._explained(s) for name, s in known.items() if name not in self._announced]
        self._announced &= {(span.key, span.start_ns) for span in going_on}
        self._announced |= known.keys()
        for kind, news in (("blackout", final), ("blackout_began", began)):
            for message in map(self._message, news):
                self._events.publish(f"blackout: {blackout_text(message)}", **{kind: message})

    def messages(self, most: int | None = None) -> list[Blackout]:
        """Give all by their start; or else those that go on, and then the newest of the others."""
        provisional = [span for spans in self._record.provisional.values() for span in spans]
        found = [self._explained(span) for span in (provisional + self._waiting)[:most]]
        if most is None:
            found = sorted([*self._final, *found], key=lambda each: each.span.start_ns)
        else:
            found += islice(reversed(self._final), most - len(found))
        return list(map(self._message, found))

    def dark_s(self, network: str) -> float:
        """Add up the time in which any of a network's traffic was dark."""
        return times.total / 1e9 if (times := self._dark.get(network)) else 0.0

    def forget(self, network: str) -> None:
        self._dark.pop(network, None)

    def _explained(self, span: Span) -> _Explained:
        owner = self._record.changes.owner(span)
        outage_ms = max(map(length_ms, dark_traffic(self._record, span)), default=0)
        return _Explained(span, owner.incident if owner else 0, outage_ms)

    def _message(self, each: _Explained) -> Blackout:
        span = each.span
        return Blackout(
            network=span.key[0],
            a=span.ends.routers[0],
            b=span.ends.routers[1],
            link=span.key[1] if len(span.key) == 2 else None,
            flow=span.key[3] if len(span.key) == 4 else None,
            at_s=(span.start_ns - self._zero_ns()) / 1e9,
            duration_ms=span.length_ns / 1e6,
            ended=span.has_ended,
            probes_lost=min(span.lost, 2**31 - 1),
            probe_interval_ms=span.interval_ns / 1e6,
            stalled_ms=span.stalled_ns / 1e6,
            incident=each.incident,
            outage_ms=each.outage_ms,
        )
