"""When each link, pair and flow was dark, and when it was watched.

Only the witness writes it. Every measured outage, and the verdict, is a pure function of it.
"""

import bisect
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from reknit.dataplane.flows.readings import FlowReport
from reknit.dataplane.instruments.readings import ProbeKey, Span, Sweep, Watched, cut_short
from reknit.records.attribution import Changes
from reknit.records.intervals import IntervalSet

KEPT_SPANS, KEPT_IN_A_RUN = 10_000, 200_000
_KEPT_STALLS, _KEPT_WATCHES = 10_000, 100
_start = attrgetter("start_ns")


class Unwatched(NamedTuple):
    """A time in which the process that watches was dead."""

    key: ProbeKey
    """A flow's; or empty, for all links and pairs."""
    start_ns: int
    end_ns: int

    def hides(self, key: ProbeKey) -> bool:
        return key == self.key if len(key) == 4 else not self.key


class Record:
    def __init__(self) -> None:
        self.changes = Changes()
        self.watched: defaultdict[str, dict[ProbeKey, list[Watched]]] = defaultdict(dict)
        """By network."""
        self.unwatched = deque[Unwatched](maxlen=_KEPT_STALLS)
        self.lossy: dict[ProbeKey, Span] = {}
        """The longest gap of each that random loss explains."""
        self.stalls = deque[tuple[int, int]](maxlen=_KEPT_STALLS)
        self.stolen = deque[tuple[int, int, int]](maxlen=_KEPT_STALLS)
        """Two moments, and the most that the host took from one processor between them."""
        self.stall_count = self.longest_stall_ns = self.dropped = 0
        self.most_kept = KEPT_SPANS
        self.provisional: dict[ProbeKey, list[Span]] = {}
        """The spans that may still change."""
        self._settled: dict[ProbeKey, list[Span]] = {}
        self._ages = deque[ProbeKey]()
        self._born_ns = self.now_ns = self.lag_ns = 0
        """As the latest Sweep has them."""
        self._reported_ns: dict[ProbeKey, int] = {}
        """When each running flow was last heard of."""
        self._intervals_ns = {False: 0, True: 0}
        """The longest of any link or pair, and of any flow."""

    @property
    def longest_interval_ns(self) -> int:
        """Where no router has a link, flows are all that watches."""
        return self._intervals_ns[False] or self._intervals_ns[True]

    @property
    def unwatched_ns(self) -> float:
        times = IntervalSet(math.inf)
        for each in self.unwatched:
            times.add(each.start_ns, each.end_ns)
        return times.total

    def spans(
        self, key: ProbeKey, after_ns: float = -math.inf, until_ns: float = math.inf
    ) -> list[Span]:
        """Give the gaps that end after one moment and begin by another, in order."""
        settled = self._settled.get(key, [])
        first = bisect.bisect_right(settled, after_ns, key=lambda span: span.end_ns)
        last = bisect.bisect_right(settled, until_ns, key=_start)
        recent = self.provisional.get(key, ())
        provisional = (s for s in recent if s.end_ns > after_ns and s.start_ns <= until_ns)
        return sorted([*settled[first:last], *provisional], key=_start)

    def every_span(self) -> Iterator[Span]:
        for spans in (*self._settled.values(), *self.provisional.values()):
            yield from spans

    def going_on(self, key: ProbeKey) -> Span | None:
        return next((span for span in self.provisional.get(key, ()) if not span.has_ended), None)

    def watches(self, key: ProbeKey) -> list[Watched]:
        return self.watched.get(key[0], {}).get(key, [])

    def take(self, sweep: Sweep) -> list[Span]:
        """Add what the instruments have seen. Return the spans that are newly final."""
        final = [*sweep.settled]
        if self._born_ns and sweep.born_ns != self._born_ns:
            resumed_ns = max([sweep.born_ns, *(each.since_ns for each in sweep.watched)])
            final[:0] = self._lose_probes(resumed_ns)
        self._born_ns, self.now_ns, self.lag_ns = sweep.born_ns, sweep.now_ns, sweep.lag_ns
        for watched in sweep.watched:
            self._watch(watched)
        for report in sweep.flows:
            self._note_flow(report)
        self.provisional = {}
        for span in sweep.unsettled:
            self.provisional.setdefault(span.key, []).append(span)
        for span in sweep.lossy:
            if span.lost > (self.lossy[span.key].lost if span.key in self.lossy else 0):
                self.lossy[span.key] = span
        self.stalls += sweep.stalls
        self.stall_count += len(sweep.stalls)
        self.longest_stall_ns = max([self.longest_stall_ns, *(b - a for a, b in sweep.stalls)])
        return self.keep(final)

    def close(self, at_ns: int) -> list[Span]:
        """Take what goes on as it is. What has not been heard of since `at_ns` went unwatched."""
        final = self._lose_probes(at_ns) if 0 < self.now_ns < at_ns else []
        for key, reported_ns in self._reported_ns.items():
            if reported_ns < at_ns:
                self.unwatched.append(Unwatched(key, reported_ns - self.lag_ns, at_ns))
                final += map(cut_short, self.provisional.pop(key, ()))
        final += [span for spans in self.provisional.values() for span in spans]
        self.provisional = {}
        return self.keep(final)

    def keep(self, final: Iterable[Span]) -> list[Span]:
        spans = list(final)
        for span in spans:
            bisect.insort(self._settled.setdefault(span.key, []), span, key=_start)
            self._ages.append(span.key)
        while len(self._ages) > self.most_kept:
            del (oldest := self._settled[key := self._ages.popleft()])[0]
            if not oldest:
                del self._settled[key]
            self.dropped += 1
        return spans

    def forget(self, before_ns: int) -> None:
        """Drop how networks were watched that have been gone since a moment."""
        for network, watches in list(self.watched.items()):
            if all(each[-1].until_ns < before_ns for each in watches.values()):
                for key in self.watched.pop(network):
                    self.lossy.pop(key, None)

    def _lose_probes(self, until_ns: int) -> list[Span]:
        """Note a time without probes, from before the last sweep: new gaps were not yet in it."""
        seen_ns = self.now_ns - self.lag_ns
        self.unwatched.append(Unwatched((), seen_ns, until_ns))
        for watches in self.watched.values():
            for key, each in watches.items():
                if len(key) < 4 and each[-1].until_ns == math.inf:
                    each[-1] = each[-1]._replace(until_ns=max(seen_ns, each[-1].since_ns))
        keys = [key for key in self.provisional if len(key) < 4]
        return [cut_short(span) for key in keys for span in self.provisional.pop(key)]

    def _note_flow(self, report: FlowReport) -> None:
        key, watches = report.order.probe_key, self.watches(report.order.probe_key)
        if key in self._reported_ns and watches[-1].since_ns != report.began_ns:
            seen_ns = self._reported_ns[key] - self.lag_ns
            self.unwatched.append(Unwatched(key, seen_ns, report.began_ns))
            watches[-1] = watches[-1]._replace(until_ns=seen_ns)
        self._reported_ns[key] = report.now_ns
        if report.is_last:
            del self._reported_ns[key]
        until_ns = report.now_ns if report.is_last else math.inf
        self._watch(Watched(key, report.began_ns, until_ns, round(report.send_interval_ns)))

    def _watch(self, watched: Watched) -> None:
        watches = self.watched[watched.key[0]].setdefault(watched.key, [])
        if watches and watches[-1].since_ns == watched.since_ns:
            watches.pop()
        watches[:] = [*watches[-_KEPT_WATCHES:], watched]
        is_flow = len(watched.key) == 4
        self._intervals_ns[is_flow] = max(self._intervals_ns[is_flow], watched.interval_ns)
