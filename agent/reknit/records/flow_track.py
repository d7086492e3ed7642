"""What one flow has carried: its last two minutes in detail, and its whole life in outline."""

import math
from array import array
from collections import deque
from dataclasses import fields
from statistics import median

from reknit.dataplane.flows.readings import SLOT_NS, FlowReport, Hole, Slot
from reknit.v1.result_pb2 import FlowTotals, FlowTrace

_KEPT_SLOTS, _MOST_HOLES = 12_000, 50_000
_MOST_STEPS, _LEAST_PACKETS_A_STEP = 600, 8
_FIGURES = [each.name for each in fields(Slot)]
UNSENT_SHARE = 0.02
"""Past this, the machine is said not to offer the rate."""


class _Series:
    """Each figure of the slots from `first` on, added up `width` slots at a time."""

    def __init__(self, first: int, code: str) -> None:
        self.first, self.width = first, 1
        self.columns = {name: array(code) for name in _FIGURES}

    def __len__(self) -> int:
        return len(self.columns["sent_bytes"])

    def add(self, number: int, slot: Slot) -> None:
        position = max(0, number - self.first) // self.width
        for name, column in self.columns.items():
            column.extend([0] * (position + 1 - len(column)))
            column[position] += getattr(slot, name)

    def keep_last(self, count: int) -> None:
        if (extra := len(self) - count) > count // 10:
            self.first += extra
            for column in self.columns.values():
                del column[:extra]

    def coarsen(self, most: int) -> None:
        while len(self) > most:
            self.width *= 2
            for column in self.columns.values():
                halved = [sum(column[at : at + 2]) for at in range(0, len(column), 2)]
                column[:] = array(column.typecode, halved)


class FlowTrack:
    """The history of one flow. Its FlowLog's lock guards it."""

    def __init__(self, report: FlowReport) -> None:
        self.order, self.latest, self.began_ns = report.order, report, report.began_ns
        self.holes = deque[Hole]()
        self.known_since_ns = report.began_ns
        """Holes before this are forgotten, or were never reported."""
        self._detail = _Series(report.began_ns // SLOT_NS, "f")
        self._outline = _Series(report.began_ns // SLOT_NS, "d")
        self._earlier = 0, 0, 0
        """Sent, received and lost under flow processes that have died."""
        self._idle_ns = 0

    def take(self, report: FlowReport) -> None:
        if report.began_ns != self.latest.began_ns:
            sent, received, lost = self._counts()
            self._earlier = sent if self.order.flow.is_tcp else received + lost, received, lost
            self._idle_ns += report.began_ns - self.latest.now_ns
            self.known_since_ns = report.began_ns
        self.latest = report._replace(slots={}, holes=())
        for number, slot in report.slots.items():
            self._detail.add(number, slot)
            self._outline.add(number, slot)
        self._detail.keep_last(_KEPT_SLOTS)
        self._outline.coarsen(_MOST_STEPS)
        self.holes += report.holes
        oldest_ns = report.now_ns - _KEPT_SLOTS * SLOT_NS
        while self.holes and (len(self.holes) > _MOST_HOLES or self.holes[0].end_ns < oldest_ns):
            self.known_since_ns = max(self.known_since_ns, self.holes.popleft().end_ns)

    def drop_detail(self) -> None:
        self.holes.clear()
        self._detail.keep_last(0)

    def total(self, figure: str, from_ns: int, until_ns: int) -> float:
        return sum(self._part(figure, from_ns, until_ns))

    def median_delay_ms(self, from_ns: int, until_ns: int) -> float | None:
        parts = (
            self._part(name, from_ns, until_ns) for name in ("delay_byte_ms", "received_bytes")
        )
        delays_ms = [delay / size for delay, size in zip(*parts, strict=True) if size]
        return median(delays_ms) if delays_ms else None

    def trace(self, from_ns: int, until_ns: int, most_steps: int, zero_ns: int) -> FlowTrace:
        return self._trace(self._detail, from_ns, until_ns, most_steps, zero_ns)

    def life_trace(self, zero_ns: int) -> FlowTrace:
        return self._trace(self._outline, self.began_ns, self.latest.now_ns, _MOST_STEPS, zero_ns)

    def totals(self) -> FlowTotals:
        flow, life = self.order.flow, Slot()
        for name, column in self._outline.columns.items():
            setattr(life, name, sum(column))
        life_ns = max(1, self.latest.now_ns - self.began_ns - self._idle_ns)
        sent, received, lost = self._counts()
        message = FlowTotals(
            network=self.order.network,
            name=flow.name,
            a=flow.a,
            b=flow.b,
            protocol="tcp" if flow.is_tcp else "udp",
            rate_mbps=flow.rate_bps and flow.rate_bps / 1e6,
            offered_mbps=self._mbps(life.sent_bytes, life_ns),
            goodput_mbps=self._mbps(life.received_bytes, life_ns),
            sent=sent,
            received=received,
            delay_ms=life.delay_byte_ms / life.received_bytes if life.received_bytes else None,
            warnings=self.warnings(life.sent_bytes, life.unsent_bytes, life.overflows),
        )
        if not flow.is_tcp:
            message.lost = lost
            message.out_of_order, message.duplicates = life.out_of_order, life.duplicates
        if self._idle_ns:
            message.warnings.append(
                f"it paused for {self._idle_ns / 1e9:.2f} s as its process died"
            )
        return message

    def warnings(self, sent_bytes: float, unsent_bytes: float, overflows: float) -> list[str]:
        warnings = [self.latest.problem] * bool(self.latest.problem)
        due_bytes = sent_bytes + unsent_bytes
        if unsent_bytes > UNSENT_SHARE * due_bytes and self.order.flow.rate_bps:
            share = f"{100 * sent_bytes / due_bytes:.3g}%"
            warnings.append(f"the machine could not offer its rate, and sent {share} of it")
        elif unsent_bytes > UNSENT_SHARE * due_bytes:
            warnings.append("the machine, and not the network, limited its rate")
        if overflows:
            warnings.append("the machine did not read it in time, and so lost some of its packets")
        return warnings

    def _counts(self) -> tuple[int, int, int]:
        (sent, received, lost), latest = self._earlier, self.latest
        return sent + latest.sent, received + latest.received, lost + latest.lost

    def _part(self, figure: str, from_ns: int, until_ns: int) -> list[float]:
        start, end = (max(0, each // SLOT_NS - self._detail.first) for each in (from_ns, until_ns))
        return list(self._detail.columns[figure][start:end])

    def _mbps(self, payload_bytes: float, time_ns: float) -> float:
        return 8e3 * payload_bytes / time_ns / self.order.rate_scale

    def _trace(
        self, series: _Series, from_ns: int, until_ns: int, most_steps: int, zero_ns: int
    ) -> FlowTrace:
        """Give rate and delay in whole steps, so that neither edge looks like a fall."""
        unit_ns, origin_ns = series.width * SLOT_NS, series.first * SLOT_NS
        start = max(0, math.ceil((max(from_ns, self.began_ns) - origin_ns) / unit_ns))
        end = (min(until_ns, self.latest.now_ns) - origin_ns) // unit_ns
        least = _LEAST_PACKETS_A_STEP * self.order.interval_ns / unit_ns
        width = max(1, math.ceil((end - start) / most_steps), math.ceil(least))
        start += -(start + series.first) % width  # So that a plot does not shimmer as it moves on.
        trace = FlowTrace(
            at_s=(origin_ns + start * unit_ns - zero_ns) / 1e9, step_s=width * unit_ns / 1e9
        )
        sizes, delays = series.columns["received_bytes"], series.columns["delay_byte_ms"]
        for at in range(start, end - width + 1, width):
            size = sum(sizes[at : at + width])
            trace.rate_mbps.append(self._mbps(size, width * unit_ns))
            trace.delay_ms.append(sum(delays[at : at + width]) / size if size else 0)
        return trace
