"""What one flow suffered from one incident or repair, by the methods of RFC 6414 and RFC 6413."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from reknit.dataplane.flows.readings import Hole
from reknit.dataplane.instruments.readings import ProbedEnds, Span
from reknit.records.flow_track import UNSENT_SHARE, FlowTrack
from reknit.v1.result_pb2 import FlowImpact

VALIDATION_NS = 1_000_000_000
"""A flow is back for good once it has run for this long without loss."""
PATIENCE_NS = 2_000_000_000
"""For a flow that stays dark."""
_LONGEST_VALIDATION_NS = 5_000_000_000
_SAMPLING_NS, _MARGIN_NS, _DELAY_NS = 1_000_000, 20_000_000, 500_000_000
_STEADY_LOSSES = 5
_REPORTING_NS = 500_000_000
"""A hole is on record within this time of its end."""
_LEAD_NS, _TRACE_STEPS = 300_000_000, 160


class Change(NamedTuple):
    """An incident or a repair."""

    at_ns: int
    applied_ns: int
    is_dated: bool
    """If not, `at_ns` is its detection, and a flow may have suffered any time before."""
    networks: Mapping[str, float]
    """For each that it touched, the seconds in which its routes may still change."""
    is_repair: bool = False


@dataclass
class Window:
    """The part of a flow's life that is held against a change."""

    track: FlowTrack
    change: Change
    calm_ns: int
    """By then the routes have settled."""
    following: Change | None = None
    preceding: Sequence[Change] = ()
    """The latest earlier changes to the flow's own network."""

    @property
    def margin_ns(self) -> float:
        return max(_MARGIN_NS, 3 * self.track.latest.send_interval_ns)

    def holes(self) -> tuple[list[Hole], int, bool]:
        """Give the change's holes, the window's end, and whether the flow had calmed by then."""
        recent = [*takewhile(lambda h: h.end_ns > self.change.at_ns, reversed(self.track.holes))]
        own, until_ns = [], self.calm_ns + VALIDATION_NS
        last_ns = self.calm_ns + _LONGEST_VALIDATION_NS
        for hole in reversed(recent):
            if hole.start_ns >= min(until_ns, last_ns) or self.is_next(hole.start_ns, hole.end_ns):
                break
            if self._is_counted(hole):
                continue
            own.append(self._clipped(hole))
            if hole.lost or hole.is_dark:
                until_ns = max(until_ns, hole.end_ns + VALIDATION_NS)
        if self.following and self.following.at_ns < min(until_ns, last_ns):
            return own, self.following.at_ns, True
        is_calm = until_ns <= last_ns or own[-1].start_ns < last_ns - VALIDATION_NS
        return own, until_ns if is_calm else last_ns, is_calm

    def earlier(self) -> list[Hole]:
        """Give the holes of the second before the change that nothing explains."""
        at_ns = self.change.at_ns
        recent = takewhile(lambda h: h.end_ns > at_ns - VALIDATION_NS, reversed(self.track.holes))
        return [h for h in recent if h.end_ns <= at_ns and not (h.is_dark or self._causes(h))]

    def _causes(self, hole: Hole) -> list[Change]:
        return [c for c in self.preceding if hole.start_ns - self.margin_ns < c.at_ns < hole.end_ns]

    def _is_counted(self, hole: Hole) -> bool:
        """Say whether an earlier change has all of a hole, since it waited for its end."""
        return self._was_dark(hole) and any(
            hole.end_ns < cause.applied_ns + PATIENCE_NS - _REPORTING_NS
            for cause in self._causes(hole)
        )

    def _was_dark(self, hole: Hole) -> bool:
        change = self.change
        return change.is_dated and hole.start_ns <= change.at_ns - self.margin_ns - hole.stalled_ns

    def is_next(self, start_ns: int, end_ns: float) -> bool:
        """Say whether a hole is the following change's."""
        if not (following := self.following) or end_ns <= following.at_ns:
            return False
        if following.is_dated:
            return start_ns > max(self.change.applied_ns, following.at_ns - self.margin_ns)
        return start_ns > self.change.applied_ns + self.margin_ns

    def is_complete(self) -> bool:
        latest = self.track.latest
        if self.is_next(latest.settled_ns, math.inf) or latest.settled_ns >= self.holes()[1]:
            return True
        return latest.is_last and latest.now_ns - latest.settled_ns < self.margin_ns

    def _clipped(self, hole: Hole) -> Hole:
        """Of a flow that was dark already, keep what came after the change."""
        at_ns = self.change.at_ns
        if not self._was_dark(hole):
            return hole
        share = (hole.end_ns - at_ns) / (hole.end_ns - hole.start_ns)
        sent_ns = hole.sent_after_ns - (hole.end_ns - at_ns)
        lost = math.floor(hole.lost * share)
        return hole._replace(start_ns=at_ns, lost=lost, sent_before_ns=sent_ns, stalled_ns=0)

    def explained(self) -> list[Span]:
        """Give the losses during the recovery that were too few to be blackouts by themselves."""
        order, interval_ns = self.track.order, round(self.track.latest.send_interval_ns)
        during = [
            h for h in self.holes()[0] if h.lost and h.sent_before_ns < self.change.applied_ns
        ]
        worst = max(during, key=_length_ns, default=None)
        if not worst or worst.is_dark or order.network not in self.change.networks:
            return []
        ends = ProbedEnds((order.flow.a, order.flow.b), (b"", b""))
        figures = worst.start_ns, worst.end_ns, True, worst.lost, interval_ns
        transit_ns = worst.start_ns - worst.sent_before_ns
        return [Span(order.probe_key, ends, *figures, transit_ns=transit_ns)]


def _length_ns(hole: Hole) -> int:
    return hole.end_ns - hole.start_ns


def impact(window: Window, zero_ns: int) -> FlowImpact:
    track, at_ns = window.track, window.change.at_ns
    flow, latest = track.order.flow, track.latest
    message = FlowImpact(network=track.order.network, name=flow.name)
    if track.known_since_ns > at_ns:
        message.warnings.append("it was not measured: part of its record is missing")
        return message
    holes, until_ns, is_calm = window.holes()
    is_back = window.is_complete()
    until_ns = min(until_ns, latest.now_ns) if is_back else latest.now_ns
    first_ns = min([at_ns, *(hole.start_ns for hole in holes)])
    sent, unsent, overflows = (
        track.total(figure, at_ns, until_ns)
        for figure in ("sent_bytes", "unsent_bytes", "overflows")
    )
    message.warnings.extend(track.doubts(sent, unsent, overflows))
    message.interval_ms = latest.send_interval_ns / 1e6
    if not flow.is_tcp:
        message.lost = sum(hole.lost for hole in holes) + (0 if is_back else _missing(window))
        message.out_of_order = track.total("out_of_order", at_ns, until_ns)
        message.duplicates = track.total("duplicates", at_ns, until_ns)
    if is_back:
        slowdown = 1 + unsent / sent if unsent > UNSENT_SHARE * (sent + unsent) and sent else 1
        _add_times(message, window, holes, is_calm, slowdown)
        _add_delay(message, track, first_ns, holes, until_ns)
    else:
        message.warnings.append(
            "its network was deleted" if latest.is_last else "it did not come back"
        )
    if message.lost or not is_back or track.order.network in window.change.networks:
        end_ns = max([until_ns, *(hole.end_ns + _LEAD_NS for hole in holes if hole.is_dark)])
        message.trace.CopyFrom(track.trace(first_ns - _LEAD_NS, end_ns, _TRACE_STEPS, zero_ns))
    return message


def _missing(window: Window) -> int:
    """Count what a flow that is still dark has lost since the change."""
    latest, change = window.track.latest, window.change
    if change.is_dated and latest.settled_ns < change.at_ns - window.margin_ns:
        since = (latest.now_ns - change.at_ns) / window.track.order.interval_ns
        return min(latest.missing, round(since))
    return latest.missing


def _add_times(
    message: FlowImpact, window: Window, holes: Sequence[Hole], is_calm: bool, slowdown: float
) -> None:
    """`slowdown` is the rate that was asked for, over that which was offered."""
    track, worst = window.track, max(holes, key=_length_ns, default=Hole(0, 0, False))
    step_ns, interval_ns = track.latest.send_interval_ns, track.order.interval_ns
    if track.order.flow.is_tcp and not holes:
        message.warnings.append("it was not measured: nothing of it was due meanwhile")
        return
    message.outage_ms = _length_ns(worst) / 1e6
    if worst.stalled_ns > max(2 * step_ns, _SAMPLING_NS, _length_ns(worst) / 4):
        doubt_ms = worst.stalled_ns / 1e6
        message.warnings.append(
            f"its sender ran late, so its times may be off by {doubt_ms:.1f} ms"
        )
    if track.order.flow.is_tcp:
        message.stall_ms = message.outage_ms
        usual_ns = max(map(_length_ns, window.earlier()), default=0)
        if usual_ns > max(window.margin_ns, _length_ns(worst) / 2):
            message.warnings.append(f"it stalled for {usual_ns / 1e6:.0f} ms without a cause, too")
    elif is_calm and len(window.earlier()) < _STEADY_LOSSES:
        message.loss_derived_ms = message.lost * interval_ns * slowdown / 1e6
        message.rate_derived_ms = rate_derived_ns(holes, step_ns) / 1e6
    else:
        message.warnings.append("it loses packets all the time, so no time is derived from that")


def rate_derived_ns(holes: Sequence[Hole], step_ns: float) -> float:
    """Go from the first sample that lacks a packet to the end of the last.

    A packet counts in the sample in which it was sent, so jitter is not taken for a fall.
    """
    if not (lossy := [hole for hole in holes if hole.lost]):
        return 0.0
    first_ns, last_ns = lossy[0].sent_before_ns + step_ns, lossy[-1].sent_after_ns - step_ns
    sample_ns = step_ns * math.ceil(_SAMPLING_NS / step_ns)
    sends = max(1, round((last_ns - first_ns) / step_ns) + 1)
    return sample_ns * math.ceil(sends * step_ns / sample_ns - 1e-9)


def _add_delay(
    message: FlowImpact, track: FlowTrack, first_ns: int, holes: Sequence[Hole], until_ns: int
) -> None:
    span_ns = max(_DELAY_NS, round(2 * track.order.interval_ns))
    back_ns = max([first_ns, *(hole.end_ns for hole in holes if hole.is_dark)])
    before_ms = track.median_delay_ms(first_ns - span_ns, first_ns)
    after_ms = track.median_delay_ms(max((back_ns + until_ns) // 2, until_ns - span_ns), until_ns)
    if before_ms is not None and after_ms is not None:
        message.added_delay_ms = after_ms - before_ms
