"""The probe streams of one link or pair, and the spans in which any of them was dark."""

import socket
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from reknit.dataplane.instruments.gaps import LEAST_LOST, Arrival, Gap, History
from reknit.dataplane.instruments.readings import (
    ProbeCount,
    ProbedEnds,
    ProbeKey,
    Sighting,
    Span,
    Way,
)

IN_FLIGHT_NS = 250_000_000
"""How long a probe may take, beyond the delay of the links, before it counts as lost."""
LAST_PATIENCE_NS = 50_000_000
"""The same when nothing more will be heard of it."""
_JUDGED_BY, _LONGEST_JUDGING_NS = 24, 2_000_000_000
"""The probes after a gap that show whether random loss has set in."""
_HEAD_START_NS, _MOST_PENDING = 20_000_000, 1000
_NOTABLE_STALL_NS, _KEPT_PACES = 10_000_000, 64


def raw_sender() -> socket.socket:
    """A raw socket can send each flow from a port of its own."""
    return socket.socket(socket.AF_INET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.IPPROTO_RAW)


@dataclass(eq=False, slots=True)
class Stream:
    id: int
    side: int
    packet: bytes
    """Its IP and UDP headers."""
    history: History
    sender: socket.socket | None = None
    router: Way = None
    has_own_socket: bool = False
    header: bytes = b""
    target: tuple[str, int] = ("", 0)
    sent: int = 0

    @property
    def missing(self) -> int:
        """Count the probes after the newest that has arrived."""
        return self.sent - 1 - self.history.last[0]

    def lost_of_the_last(self, count: int) -> int:
        """Count those of the latest probes that a newer one has arrived without."""
        first, lost = self.sent - count, 0
        for gap in reversed(self.history.gaps):
            if gap.after[0] <= first:
                break
            lost += min(gap.lost, gap.after[0] - first)
        return lost


class Stalls:
    """The times at which the process did not run, and so sent nothing."""

    def __init__(self) -> None:
        self._recent = deque[tuple[int, int]](maxlen=4096)
        self.notable = deque[tuple[int, int]](maxlen=4096)

    def note(self, start_ns: int, end_ns: int) -> None:
        self._recent.append((start_ns, end_ns))
        if end_ns - start_ns >= _NOTABLE_STALL_NS:
            self.notable.append((start_ns, end_ns))

    def overlapping(self, start_ns: int, end_ns: int) -> list[tuple[int, int]]:
        found = []
        for stall in reversed(self._recent):
            if stall[1] < start_ns:
                break
            found += [stall] * (stall[0] <= end_ns)
        return found

    def at_edges(self, start_ns: int, end_ns: int, edge_ns: int) -> int:
        """Add up those at the two edges of a gap. One in its middle does not lengthen it."""
        return sum(
            min(end, end_ns) - max(start, start_ns)
            for start, end in self.overlapping(start_ns, end_ns)
            if start <= start_ns + edge_ns or end >= end_ns - edge_ns
        )


class Probed:
    """A virtual link or a pair of routers."""

    def __init__(self, key: ProbeKey, ends: ProbedEnds, stalls: Stalls) -> None:
        self.key, self.ends, self._stalls = key, ends, stalls
        self.streams: list[Stream] = []
        self.interval_ns = 0
        self._paces = deque[tuple[int, int]](maxlen=_KEPT_PACES)
        """When each interval was set, and what it was."""
        self.longest_interval_ns = self._most_lost = 0
        self._lossy: list[Span] = []
        self.watched_ns: int | None = None
        """Darkness counts from here. Until then its network is still coming up."""
        self._dark: list[Span] = []
        """Settled, but another stream's darkness may yet join them."""

    def pace(self, interval_ns: int, now_ns: int) -> None:
        if interval_ns != self.interval_ns:
            self._paces.append((now_ns, interval_ns))
            self.interval_ns = interval_ns
            self.longest_interval_ns = max(self.longest_interval_ns, interval_ns)

    def count(self, now_ns: int, delay_ns: int) -> ProbeCount:
        histories = [stream.history for stream in self.streams]
        overdue = sum(self._overdue(each, now_ns, IN_FLIGHT_NS + delay_ns) for each in self.streams)
        passed_over = sum(each.last[0] + 1 - each.received for each in histories)
        in_flight = 0
        if delay_ns:  # What was overtaken may yet arrive.
            in_flight = 1 + delay_ns // max(1, self.interval_ns)
            passed_over -= sum(each.lost_of_the_last(in_flight) for each in self.streams)
        return ProbeCount(
            sum(stream.sent for stream in self.streams),
            sum(each.received for each in histories),
            passed_over + overdue,
            self.interval_ns,
            min(each.received for each in histories),
            sum(max(0, stream.sent - in_flight) for stream in self.streams),
            passed_over + sum(max(0, stream.missing - in_flight) for stream in self.streams),
        )

    def lost_since(self, since_ns: int, now_ns: int, delay_ns: int) -> int:
        """Count the losses that began after a moment."""
        began_ns, lost = since_ns - 2 * self.interval_ns, 0
        for stream in self.streams:
            history = stream.history
            gaps = (history.gaps[at] for at in history.around(since_ns, now_ns))
            lost += sum(
                gap.lost
                for gap in gaps
                if gap.before[2] > began_ns and gap.after[1] < now_ns - delay_ns
            )
            if history.received and history.last[1] > began_ns:
                lost += self._overdue(stream, now_ns, IN_FLIGHT_NS + delay_ns)
        return lost

    def confirm(self, fault_ns: int, applied_ns: int, until_ns: int) -> Sighting | None:
        """Say whether each stream has delivered a probe from after a fault, and from `until_ns`.

        If so, the next sweep has all darkness until then. Each stream's longest gap during the
        recovery is the fault's, and so dark however short.
        """
        until_ns = max(applied_ns, until_ns - 2 * self.interval_ns)
        histories = [each.history for each in self.streams if each.history.began_before(applied_ns)]
        if not histories or any(each.last[1] < until_ns for each in histories):
            return None
        during = [[each.gaps[at] for at in each.around(fault_ns, applied_ns)] for each in histories]
        longest = [max(gaps, key=lambda gap: gap.length_ns) for gaps in during if gaps]
        if not any(gap.is_dark for gap in longest):  # A slow recovery has let them settle as loss.
            self._dark += [self._span(gap) for gap in longest if gap.is_settled]
        for gap in longest:
            gap.is_dark = True
        for history in histories:
            for position in history.around(fault_ns, until_ns):
                history.gaps[position].is_dark = history.looks_dark(position)
        stalls = () if longest else self._stalls.overlapping(fault_ns, applied_ns)
        late_ns = max((end - start for start, end in stalls), default=0)
        return Sighting(self.interval_ns, self.interval_ns + late_ns)

    def is_calm(self) -> bool:
        for stream in self.streams:
            history = stream.history
            if stream.missing or (history.gaps and not history.gaps[-1].is_settled):
                return False
        return not self._dark

    def sweep(self, now_ns: int, delay_ns: int, is_last: bool) -> tuple[list[Span], list[Span]]:
        """Give the spans that are final since the last call, and those that may still change."""
        patience_ns = delay_ns + (LAST_PATIENCE_NS if is_last else IN_FLIGHT_NS)
        judging_ns = max(patience_ns, min(_JUDGED_BY * self.interval_ns, _LONGEST_JUDGING_NS))
        frontier_ns, loose = now_ns, []
        for stream in self.streams:
            history = stream.history
            for gap in history.settle(now_ns - judging_ns):
                if gap.is_dark:
                    self._dark.append(self._span(gap))
                elif gap.lost >= max(LEAST_LOST, self._most_lost + 1):
                    self._most_lost, self._lossy = gap.lost, [self._span(gap)]
            frontier_ns = min(frontier_ns, history.last[2])
            for position in history.unsettled():
                gap = history.gaps[position]
                frontier_ns = min(frontier_ns, gap.before[2])
                is_due = gap.after[2] < now_ns - delay_ns - _HEAD_START_NS or is_last
                is_known = gap.is_dark or gap.length_ns > patience_ns
                if (is_due or is_known) and history.looks_dark(position):
                    loose.append(self._span(gap))
            lost = self._overdue(stream, now_ns, patience_ns)
            if history.is_beyond_chance(lost, len(history.gaps)):
                loose.append(self._span_from(history.last, now_ns, False, lost))
        spans = merged([*self._dark, *loose])
        final = [span for span in spans if span.end_ns < frontier_ns]
        if final:
            self._dark = [span for span in self._dark if span.end_ns > final[-1].end_ns]
        if len(self._dark) > _MOST_PENDING:  # One stream flaps, while another stays dark.
            self._dark = [_joined(*self._dark)]
        return self._watched(final), self._watched(spans[len(final) :])

    def take_lossy(self) -> list[Span]:
        """Give the longest gap that was put down to random loss, if there is a new one."""
        lossy, self._lossy = self._lossy, []
        return self._watched(lossy)

    def _overdue(self, stream: Stream, now_ns: int, patience_ns: int) -> int:
        """Count the probes after the last that arrived, unless they may only be on their way."""
        _, sent_ns, arrived_ns = stream.history.last
        patience_ns += 2 * (arrived_ns - sent_ns)
        # Both, as time also passes in a stall, and the interval may have been shorter.
        waited_ns = min(now_ns - arrived_ns, stream.missing * self._interval(arrived_ns, now_ns))
        return stream.missing if waited_ns > patience_ns else 0

    def _interval(self, from_ns: int, until_ns: int) -> int:
        """Give the longest that was in force between two moments."""
        longest_ns = 0
        for since_ns, interval_ns in reversed(self._paces):
            longest_ns = max(longest_ns, interval_ns * (since_ns < until_ns))
            if since_ns <= from_ns:
                return longest_ns
        return longest_ns or self.longest_interval_ns

    def _span(self, gap: Gap) -> Span:
        return self._span_from(gap.before, max(gap.before[2], gap.after[2]), True, gap.lost)

    def _span_from(self, last: Arrival, end_ns: int, has_ended: bool, lost: int) -> Span:
        _, sent_ns, start_ns = last
        figures = start_ns, end_ns, has_ended, lost, self._interval(sent_ns, end_ns)
        return Span(self.key, self.ends, *figures, transit_ns=start_ns - sent_ns, most_lost=lost)

    def _with_stalls(self, span: Span) -> Span:
        stalled_ns = self._stalls.at_edges(span.start_ns, span.end_ns, 2 * span.interval_ns)
        return span._replace(stalled_ns=stalled_ns)

    def _watched(self, spans: Iterable[Span]) -> list[Span]:
        if (since_ns := self.watched_ns) is None:
            return []
        return [
            self._with_stalls(span._replace(start_ns=max(span.start_ns, since_ns)))
            for span in spans
            if span.start_ns >= since_ns or span.end_ns > since_ns + 2 * span.interval_ns
        ]


def merged(spans: Iterable[Span]) -> list[Span]:
    """Join the spans that overlap. Two that only share the probe between them stay apart."""
    groups, end_ns = list[list[Span]](), 0
    for span in sorted(spans, key=lambda each: each.start_ns):
        if not groups or span.start_ns >= end_ns:
            groups.append([])
        groups[-1].append(span)
        end_ns = max(end_ns, span.end_ns)
    return [_joined(*group) for group in groups]


def _joined(*spans: Span) -> Span:
    """Make one span of several streams' gaps.

    Streams take turns, and their ends are not equally far from a fault. So they see the same
    darkness at different times, which must not add up to more than any of them saw.
    """
    whole = spans[0]._replace(
        start_ns=min(each.start_ns for each in spans),
        end_ns=max(each.end_ns for each in spans),
        has_ended=all(each.has_ended for each in spans),
        lost=sum(each.lost for each in spans),
        interval_ns=max(each.interval_ns for each in spans),
        transit_ns=max(each.transit_ns for each in spans),
        most_lost=max(each.most_lost for each in spans),
    )
    longest_ns = max(each.length_ns for each in spans)
    if whole.has_ended and whole.length_ns - longest_ns <= whole.transit_ns + whole.interval_ns:
        return whole._replace(start_ns=whole.end_ns - longest_ns)
    return whole
