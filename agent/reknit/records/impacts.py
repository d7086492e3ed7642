"""What one flow suffered from one incident or repair."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from reknit.dataplane.flows.readings import Hole
from reknit.dataplane.instruments.readings import ProbedEnds, Span
from reknit.records.attribution import VALIDATION_NS, Change
from reknit.records.flow_track import UNSENT_SHARE, FlowTrack
from reknit.records.record import Record
from reknit.v1.result_pb2 import FlowImpact

_LONGEST_VALIDATION_NS = 5_000_000_000
_SAMPLING_NS, _MARGIN_NS, _DELAY_NS = 1_000_000, 20_000_000, 500_000_000
_STEADY_LOSSES = 5
_LEAD_NS, _TRACE_STEPS = 300_000_000, 160


class _Loss(NamedTuple):
    hole: Hole
    share: Span
    """The part of it that counts for the change."""


class Impact:
    """One flow through one change, as the record has it now."""

    def __init__(self, record: Record, track: FlowTrack, change: Change) -> None:
        self._changes, self._track, self._change = record.changes, track, change
        self._key = key = track.order.probe_key
        self._margin_ns = max(_MARGIN_NS, 3 * track.latest.send_interval_ns)
        self._last_ns = change.calm_ns(key[0]) + _LONGEST_VALIDATION_NS
        recent = takewhile(lambda h: h.end_ns > change.at_ns - VALIDATION_NS, reversed(track.holes))
        gaps = [(hole, self._span(hole)) for hole in reversed(list(recent))]
        # A hole is only reported once it has waited for late packets.
        newest_ns = max(change.at_ns, track.holes[-1].end_ns if track.holes else 0)
        spans = record.spans(key, newest_ns, track.latest.now_ns)
        gaps += [(_hole(span), span) for span in spans if span.start_ns >= track.began_ns]
        self._earlier = [gap for gap in gaps if gap[0].end_ns <= change.at_ns]
        self._losses: list[_Loss] = []
        self.is_elsewhere = key[0] not in change.networks and self._changes.is_busy(
            key, change.at_ns
        )
        """What it suffered meanwhile is all another change's."""
        reach_ns = change.until_ns(key) + record.lag_ns
        for hole, span in takewhile(
            lambda g: g[0].start_ns <= reach_ns, gaps[len(self._earlier) :]
        ):
            if share := self._changes.share(change, span):
                self._losses.append(_Loss(hole, share))
            elif hole.is_dark and hole.start_ns < change.at_ns:
                self.is_elsewhere |= not span.has_ended or hole.end_ns > change.applied_ns
        following = self._changes.following(change, key[0])
        self.until_ns = int(min(change.until_ns(key), following.at_ns if following else math.inf))

    @property
    def quiet_ns(self) -> float:
        """Say when it will have run for a second without loss, as far as is known."""
        ends = (each.hole.end_ns for each in self._losses if each.hole.lost or each.hole.is_dark)
        return min(self._last_ns, max(ends, default=0) + VALIDATION_NS)

    @property
    def is_dark(self) -> bool:
        return any(each.share.is_endless for each in self._losses)

    @property
    def is_complete(self) -> bool:
        """Say whether all that can count for the change is known."""
        latest = self._track.latest
        if latest.is_last or self._track.known_since_ns > self._change.at_ns or self.is_elsewhere:
            return True
        is_known = latest.now_ns >= self.until_ns <= latest.settled_ns + self._margin_ns
        return is_known and not self.is_dark

    def blackout(self) -> Span | None:
        """Give its longest gap, if only the change makes a blackout of it."""
        worst = max(self._losses, key=lambda each: each.share.length_ns, default=None)
        if not worst or worst.hole.is_dark or self._key[0] not in self._change.networks:
            return None
        span = self._span(worst.hole)
        is_gap = span.lost or span.length_ns > 2 * span.interval_ns
        is_hit = self._change.crosses(self._key) or span.length_ns > self._margin_ns
        return span if is_gap and is_hit else None

    def message(self, zero_ns: int) -> FlowImpact:
        track, at_ns, losses = self._track, self._change.at_ns, self._losses
        flow, latest = track.order.flow, track.latest
        message = FlowImpact(network=track.order.network, name=flow.name)
        is_broken = track.known_since_ns > at_ns or any(each.share.is_cut_short for each in losses)
        if is_broken or not (self.is_dark or self.is_complete):
            message.warnings.append("it was not measured: part of its record is missing")
            return message
        until_ns = latest.now_ns if self.is_dark else min(self.until_ns, latest.now_ns)
        first_ns = min([at_ns, *(each.share.start_ns for each in losses)])
        sent, unsent, overflows = (
            track.total(figure, at_ns, until_ns)
            for figure in ("sent_bytes", "unsent_bytes", "overflows")
        )
        message.warnings.extend(track.warnings(sent, unsent, overflows))
        message.interval_ms = latest.send_interval_ns / 1e6
        if not flow.is_tcp:
            message.lost = sum(each.share.lost for each in losses)
            message.out_of_order = track.total("out_of_order", at_ns, until_ns)
            message.duplicates = track.total("duplicates", at_ns, until_ns)
        if self.is_dark:
            times = ["stall_ms"] if flow.is_tcp else ["loss_derived_ms", "rate_derived_ms"]
            for name in ("outage_ms", *times):
                setattr(message, name, math.inf)
            message.warnings.append("it did not come back")
        else:
            is_short = sent and unsent > UNSENT_SHARE * (sent + unsent)
            self._add_times(message, 1 + unsent / sent if is_short else 1)
            self._add_delay(message, first_ns, until_ns)
        if message.lost or self.is_dark or track.order.network in self._change.networks:
            ends = (each.hole.end_ns + _LEAD_NS for each in losses if each.hole.is_dark)
            times_ns = first_ns - _LEAD_NS, max([until_ns, *ends])
            message.trace.CopyFrom(track.trace(*times_ns, _TRACE_STEPS, zero_ns))
        return message

    def _span(self, hole: Hole) -> Span:
        order, interval_ns = self._track.order, round(self._track.latest.send_interval_ns)
        ends = ProbedEnds((order.flow.a, order.flow.b), (b"", b""))
        figures = hole.start_ns, hole.end_ns, True, hole.lost, interval_ns, hole.stalled_ns
        return Span(self._key, ends, *figures, hole.start_ns - hole.sent_before_ns)

    def _add_times(self, message: FlowImpact, slowdown: float) -> None:
        """`slowdown` is the rate that was asked for, over that which was offered."""
        order, step_ns = self._track.order, self._track.latest.send_interval_ns
        shares = [each.share for each in self._losses]
        if order.flow.is_tcp and not shares:
            message.warnings.append("it was not measured: nothing of it was due meanwhile")
            return
        worst = max(shares, key=lambda each: each.length_ns, default=None)
        length_ns, stalled_ns = (worst.length_ns, worst.stalled_ns) if worst else (0, 0)
        message.outage_ms = length_ns / 1e6
        if stalled_ns > max(2 * step_ns, _SAMPLING_NS, length_ns / 4):
            doubt = f"its times may be off by {stalled_ns / 1e6:.1f} ms"
            message.warnings.append(f"its sender ran late, so {doubt}")
        usual = [hole for hole, span in self._earlier if not (hole.is_dark or self._is_hit(span))]
        is_calm = not shares or shares[-1].start_ns < self._last_ns - VALIDATION_NS
        if order.flow.is_tcp:
            message.stall_ms = message.outage_ms
            usual_ns = max((hole.end_ns - hole.start_ns for hole in usual), default=0)
            if usual_ns > max(self._margin_ns, length_ns / 2):
                message.warnings.append(
                    f"it stalled for {usual_ns / 1e6:.0f} ms without a cause, too"
                )
        elif is_calm and len(usual) < _STEADY_LOSSES:
            message.loss_derived_ms = message.lost * order.interval_ns * slowdown / 1e6
            message.rate_derived_ms = _rate_derived_ns(self._losses, step_ns) / 1e6
        else:
            message.warnings.append(
                "it loses packets all the time, so no time is derived from that"
            )

    def _is_hit(self, span: Span) -> bool:
        return (owner := self._changes.owner(span)) is not None and owner.strikes(span)

    def _add_delay(self, message: FlowImpact, first_ns: int, until_ns: int) -> None:
        track = self._track
        span_ns = max(_DELAY_NS, round(2 * track.order.interval_ns))
        back_ns = max([first_ns, *(e.hole.end_ns for e in self._losses if e.hole.is_dark)])
        from_ns = max((back_ns + until_ns) // 2, until_ns - span_ns)
        before_ms = track.median_delay_ms(first_ns - span_ns, first_ns)
        after_ms = track.median_delay_ms(from_ns, until_ns)
        if before_ms is not None and after_ms is not None:
            message.added_delay_ms = after_ms - before_ms


def _hole(span: Span) -> Hole:
    sent_ns = span.start_ns - span.transit_ns
    times_ns = sent_ns, sent_ns + (span.lost + 1) * span.interval_ns
    return Hole(span.start_ns, span.end_ns, True, span.lost, *times_ns, span.stalled_ns)


def _rate_derived_ns(losses: Sequence[_Loss], step_ns: float) -> float:
    """Go from the first sample that lacks a packet to the end of the last.

    A packet counts in the sample in which it was sent, so jitter is not taken for a fall.
    """
    if not (lossy := [each for each in losses if each.hole.lost]):
        return 0.0
    (first, share), last = lossy[0], lossy[-1].hole
    first_ns = first.sent_before_ns + share.start_ns - first.start_ns + step_ns
    sample_ns = step_ns * math.ceil(_SAMPLING_NS / step_ns)
    sends = max(1, round((last.sent_after_ns - step_ns - first_ns) / step_ns) + 1)
    return sample_ns * math.ceil(sends * step_ns / sample_ns - 1e-9)
