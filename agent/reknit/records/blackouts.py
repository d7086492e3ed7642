"""The record of all darkness that the witness saw, each with the incident that explains it."""

import threading
import time
from collections import deque
from collections.abc import Container, Iterable
from typing import NamedTuple

from reknit.dataplane.instruments.gaps import LEAST_LOST
from reknit.dataplane.instruments.readings import ProbeKey, Span, Sweep
from reknit.records.spells import Spells
from reknit.v1.result_pb2 import Blackout, Coverage

KEPT_BLACKOUTS, KEPT_IN_A_RUN = 10_000, 200_000
_KEPT_WINDOWS, _SLACK_NS = 1000, 1_000_000


class Window(NamedTuple):
    """When, and where, an incident may have caused darkness."""

    incident: int
    is_injected: bool
    """If not, `fault_ns` is its detection, and the darkness may have begun any time before."""
    fault_ns: int
    applied_ns: int
    links: Container[ProbeKey]
    settling_ns: dict[str, int]
    """For each network that it hit, how much longer its routes may change."""

    def has_begun_by(self, span: Span) -> bool:
        return self.fault_ns <= span.start_ns + 2 * span.interval_ns + span.stalled_ns + _SLACK_NS

    def explains(self, span: Span) -> bool:
        sent_ns = span.start_ns - span.transit_ns
        if len(span.key) == 2:
            is_there = span.key in self.links and sent_ns <= self.applied_ns
        else:
            settling_ns = self.settling_ns.get(span.key[0])
            is_there = settling_ns is not None and sent_ns <= self.applied_ns + settling_ns
        is_after = self.has_begun_by(span) or not self.is_injected
        return is_there and is_after and span.end_ns >= self.fault_ns


class Dark(NamedTuple):
    span: Span
    incident: int


def explanation(span: Span, windows: Iterable[Window]) -> int:
    """Pick the latest incident that had begun when it did, or else the first that was found."""
    fitting = [window for window in windows if window.explains(span)]
    begun = [window for window in fitting if window.has_begun_by(span)]
    return begun[-1].incident if begun else fitting[0].incident if fitting else 0


def blackout_message(dark: Dark, started_ns: int) -> Blackout:
    span = dark.span
    return Blackout(
        network=span.key[0],
        a=span.ends.routers[0],
        b=span.ends.routers[1],
        link=span.key[1] if len(span.key) == 2 else None,
        flow=span.key[3] if len(span.key) == 4 else None,
        at_s=(span.start_ns - started_ns) / 1e9,
        duration_ms=span.length_ns / 1e6,
        ended=span.has_ended,
        probes_lost=min(span.lost, 2**31 - 1),
        probe_interval_ms=span.interval_ns / 1e6,
        incident=dark.incident,
        stalled_ms=span.stalled_ns / 1e6,
    )


class BlackoutLog:
    """Any thread may call it."""

    def __init__(self) -> None:
        self.windows = deque[Window](maxlen=_KEPT_WINDOWS)
        self.unanswered_ns: int | None = None
        """When the oldest failure was seen that is not yet an incident."""
        self.most_kept, self.dropped, self.longest_ns = KEPT_BLACKOUTS, 0, 0
        self._settled = deque[Dark]()
        self._waiting: list[Span] = []
        """Settled, but the incident that may explain them is not yet on record."""
        self._unsettled: list[Span] = []
        self._announced: dict[tuple[ProbeKey, int], int] = {}
        """The incident of each that goes on, by its start."""
        self._spells: dict[str, Spells] = {}
        self._sweep: Sweep | None = None
        self._earlier = Coverage()
        self._changing = threading.Lock()

    @property
    def is_watching(self) -> bool:
        return self._sweep is not None and self._sweep.longest_interval_ns > 0

    def take(self, sweep: Sweep, is_last: bool = False) -> tuple[list[Dark], list[Dark]]:
        """Return the blackouts that are newly seen to go on, and those that are newly final."""
        with self._changing:
            if self._sweep and sweep.since_ns != self._sweep.since_ns:  # Nothing more will come.
                self._waiting += self._unsettled
                self._earlier = self._coverage()
            spans, self._unsettled = [*self._waiting, *sweep.settled], sweep.unsettled
            if is_last:
                spans, self._unsettled = [*spans, *self._unsettled], []
            self._sweep = sweep._replace(settled=[], unsettled=[])
            known_ns = time.monotonic_ns() if is_last else self.unanswered_ns or time.monotonic_ns()
            self._waiting = [span for span in spans if span.end_ns > known_ns]
            final = [self._explained(span) for span in spans if span.end_ns <= known_ns]
            self._keep(final)
            return self._announce(known_ns), final

    def all(self) -> list[Dark]:
        with self._changing:
            loose = map(self._explained, (*self._waiting, *self._unsettled))
            return sorted([*self._settled, *loose], key=lambda dark: dark.span.start_ns)

    def latest(self, count: int) -> list[Dark]:
        """Give those that go on, and then the newest of the others."""
        with self._changing:
            loose = [*self._unsettled, *self._waiting][:count]
            newest = range(1, 1 + min(count - len(loose), len(self._settled)))
            return [*map(self._explained, loose), *(self._settled[-at] for at in newest)]

    def dark_s(self, network: str) -> float:
        """Add up the time in which any of a network's requested links, pairs or flows was dark."""
        with self._changing:
            return self._spells[network].total / 1e9 if network in self._spells else 0.0

    def forget(self, network: str) -> None:
        with self._changing:
            self._spells.pop(network, None)

    def prolong(self, incident: int, network: str, until_ns: int) -> None:
        """Hear that an incident may cause darkness for longer than its network's timers tell."""
        for window in reversed(list(self.windows)):
            if window.incident == incident:
                present_ns = window.settling_ns[network]
                window.settling_ns[network] = max(present_ns, until_ns - window.applied_ns)
                return

    def next_fault_ns(self, network: str, after: int) -> int | None:
        """Say when the first incident that hit a network after this one began."""
        later = (w for w in list(self.windows) if w.incident > after and network in w.settling_ns)
        return next((window.fault_ns for window in later), None)

    def coverage(self) -> Coverage:
        with self._changing:
            return self._coverage()

    def _coverage(self) -> Coverage:
        earlier, sweep = self._earlier, self._sweep or Sweep([], [], 0, 0, 0)
        shortest_ms = max(earlier.shortest_visible_ms, LEAST_LOST * sweep.longest_interval_ns / 1e6)
        return Coverage(
            shortest_visible_ms=shortest_ms or None,
            stalls=earlier.stalls + sweep.stalls,
            longest_stall_ms=max(earlier.longest_stall_ms, sweep.longest_stall_ns / 1e6),
            blackouts_dropped=self.dropped,
        )

    def _explained(self, span: Span) -> Dark:
        # A failure that nothing injected may be found, and so explain it, any time later.
        known = self._announced.get((span.key, span.start_ns))
        return Dark(span, known or explanation(span, list(self.windows)))

    def _keep(self, final: list[Dark]) -> None:
        self._settled += final
        while len(self._settled) > self.most_kept:
            self._settled.popleft()
            self.dropped += 1
        going_on = (span for span in self._unsettled if not span.has_ended)
        for span in (*(dark.span for dark in final), *going_on):
            if span.ends.is_requested:
                self.longest_ns = max(self.longest_ns, span.length_ns)
                if not span.is_gone:
                    self._spells.setdefault(span.key[0], Spells()).add(span.start_ns, span.end_ns)

    def _announce(self, known_ns: int) -> list[Dark]:
        loose = {(span.key, span.start_ns): span for span in (*self._unsettled, *self._waiting)}
        self._announced = {key: each for key, each in self._announced.items() if key in loose}
        news = [
            self._explained(span)
            for key, span in loose.items()
            if not (span.has_ended or key in self._announced) and span.end_ns <= known_ns
        ]
        self._announced |= {(dark.span.key, dark.span.start_ns): dark.incident for dark in news}
        return news
