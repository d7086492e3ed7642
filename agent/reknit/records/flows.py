"""The record of every flow, and of the repairs during which flows ran."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

from reknit.dataplane.flows.readings import FlowReport
from reknit.records.flow_track import FlowTrack
from reknit.records.outages import length_ms
from reknit.records.record import Record
from reknit.v1.result_pb2 import FlowImpact, FlowTotals, FlowTrace, Repair

_RECENT_NS, _RECENT_STEPS = 60_000_000_000, 300
_LINGERING_NS = 30_000_000_000
"""For so long an incident may still ask about a flow that has ended."""


def flow_warnings(flows: Iterable[FlowImpact | FlowTotals]) -> list[str]:
    return [f"flow {each.network}/{each.name}: {text}" for each in flows for text in each.warnings]


class FlowLog:
    """Keeps the flows' tracks. Any thread may call it; hold `lock` to read a track."""

    def __init__(
        self, record: Record, lock: AbstractContextManager[bool], zero_ns: Callable[[], int]
    ) -> None:
        self._record, self.lock, self.zero_ns = record, lock, zero_ns
        self._running: dict[int, FlowTrack] = {}
        self._lingering = deque[FlowTrack]()
        self.ended = deque[FlowTrack](maxlen=0)
        self.repairs = deque[Repair](maxlen=0)

    def keep_all(self) -> None:
        """Keep the flows that have ended, and the repairs, for a run's result."""
        with self.lock:
            self.ended, self.repairs = deque(), deque()

    def take(self, reports: Iterable[FlowReport]) -> None:
        with self.lock:
            for report in reports:
                if (number := report.order.number) not in self._running:
                    self._running[number] = FlowTrack(report)
                self._running[number].take(report)
                if report.is_last:
                    self._lingering.append(self._running.pop(number))
                    self.ended.append(self._lingering[-1])
                oldest_ns = report.now_ns - _LINGERING_NS
                while self._lingering and self._lingering[0].latest.now_ns < oldest_ns:
                    self._lingering.popleft().drop_detail()

    def running_at(self, moment_ns: int) -> list[FlowTrack]:
        with self.lock:
            ended = (track for track in self._lingering if track.latest.now_ns > moment_ns)
            tracks = [
                each for each in (*self._running.values(), *ended) if each.began_ns < moment_ns
            ]
        return sorted(tracks, key=lambda track: track.order.number)

    def current(self) -> list[FlowTotals]:
        """Describe the flows of the networks that are there, with the last minute of each."""
        messages = []
        for track in list(self._running.values()):
            with self.lock:
                times = track.latest.now_ns - _RECENT_NS, track.latest.now_ns
                trace = track.trace(*times, _RECENT_STEPS, self.zero_ns())
                messages.append(self._totals(track, trace))
        return messages

    def _totals(self, track: FlowTrack, trace: FlowTrace) -> FlowTotals:
        message, key = track.totals(), track.order.probe_key
        message.trace.CopyFrom(trace)
        spans = self._record.spans(key, track.began_ns, track.latest.now_ns)
        outage_ms = max(map(length_ms, spans), default=0)
        holes = (each for each in self._record.unwatched if each.key == key)
        is_whole = not any(hole.end_ns > track.began_ns for hole in holes)
        if is_whole or outage_ms == math.inf:
            message.outage_ms = outage_ms
        return message

    def lives(self) -> list[FlowTotals]:
        """Describe every flow of a run, with all of its life."""
        with self.lock:
            tracks = sorted((*self.ended, *self._running.values()), key=lambda t: t.order.number)
            return [self._totals(track, track.life_trace(self.zero_ns())) for track in tracks]
