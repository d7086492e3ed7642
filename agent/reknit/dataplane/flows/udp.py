"""A stream of numbered datagrams at a steady rate, which the kernel stamps as they arrive."""

import contextlib
import socket
import time

from reknit.dataplane.addressing import PROBE
from reknit.dataplane.flows.readings import FlowOrder, FlowReport, Hole
from reknit.dataplane.flows.running import CATCH_UP_NS, RECEIVER, SENDER, RunningFlow
from reknit.dataplane.instruments.gaps import Gap, History
from reknit.dataplane.instruments.readings import Span
from reknit.dataplane.instruments.streams import IN_FLIGHT_NS, Probed, Stalls, Stream
from reknit.kernel import sockets

_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_MOST_SEGMENTS, _MOST_BATCH_BYTES, _LONGEST_BATCH_NS = 64, 60_000, 1_000_000
_SENDS_A_STEP, _MOST_READS = 8, 1000
_READ_EVERY_NS, _READ_EVERY_SENDS = 20_000_000, 8
_SHORT_NS, _CROWD, _CROWD_NS = 20_000_000, 3, 100_000_000
_KEPT_SETTLED = 256


class FlowHistory(History):
    """A flow shares a queue, and one that is full drops short runs of packets again and again."""

    kept_gaps = 50_000

    def looks_dark(self, position: int) -> bool:
        gap = self.gaps[position]
        if gap.length_ns < _SHORT_NS and not gap.is_settled:
            near = self.gaps[max(0, position - _CROWD) : position + _CROWD + 1]
            if sum(abs(each.after[2] - gap.after[2]) < _CROWD_NS for each in near) > _CROWD:
                return False
        return super().looks_dark(position)


class UdpFlow(RunningFlow):
    def __init__(self, order: FlowOrder, stalls: Stalls, parking_fd: int) -> None:
        super().__init__(order, stalls, parking_fd)
        self._size, self._target = order.payload_bytes, (order.addresses[RECEIVER], order.port)
        self._history = FlowHistory(self.began_ns)
        # The packets of a process that has died may still arrive.
        self._stream = Stream((order.number + self.began_ns) % 2**32, 0, b"", self._history)
        self._probed = Probed(order.probe_key, self._ends, stalls)
        self._probed.streams, self._probed.watched_ns = [self._stream], self.began_ns
        self._incoming = [bytearray(1 << 16)]
        self._reported = -1
        """The number of the packet that ended the last hole to be reported."""
        self._read_ns = self._unread = self._overflows = 0
        self.send_in_batches(1)

    def send_in_batches(self, wanted: int) -> None:
        """Hand the kernel several packets at once, which it carries under one header."""
        interval_ns = self.order.interval_ns
        most = min(
            _MOST_SEGMENTS, _MOST_BATCH_BYTES // self._size, _LONGEST_BATCH_NS // interval_ns
        )
        self._batch = max(1, min(wanted, int(most)))
        self._step_ns = self._batch * interval_ns
        self._outgoing = bytearray(self._batch * self._size)
        self._probed.pace(max(1, round(interval_ns)), time.monotonic_ns())

    def step(self, now_ns: int) -> None:
        slot, stream, data = self._slot(now_ns), self._stream, self._outgoing
        if (skipped := int((now_ns - CATCH_UP_NS - self.due_ns) // self._step_ns)) > 0:
            self.due_ns += skipped * self._step_ns
            slot.unsent_bytes += skipped * len(data)
        sender = self._sockets[SENDER]
        for _ in range(min(_SENDS_A_STEP, int((now_ns - self.due_ns) // self._step_ns) + 1)):
            sent_ns = time.monotonic_ns()
            for offset in range(0, len(data), self._size):
                PROBE.pack_into(data, offset, stream.id, stream.sent, sent_ns)
                stream.sent += 1
            if sender:
                try:  # noqa: SIM105 (a context manager costs as much as the send)
                    sender.sendto(data, self._target)
                except OSError:
                    pass  # Its router is down, or has no route: the packets are lost.
            slot.sent_bytes += len(data)
            self.due_ns += self._step_ns
            self._unread += 1
        if self._unread >= _READ_EVERY_SENDS or now_ns - self._read_ns > _READ_EVERY_NS:
            self.receive()

    def receive(self) -> None:
        self._read_ns, self._unread = time.monotonic_ns(), 0
        if not (receiver := self._sockets[RECEIVER]):
            return
        lead_ns = sockets.wall_clock_lead_ns()
        for _ in range(_MOST_READS):
            try:
                length, control, _, _ = receiver.recvmsg_into(self._incoming, sockets.CONTROL_BYTES)
            except OSError:
                return
            if not length % self._size:
                self._take(length, sockets.stamp_ns(control) - lead_ns)

    def _take(self, length: int, arrived_ns: int) -> None:
        history, slot, size = self._history, self._slot(arrived_ns), self._size
        data, before = self._incoming[0], history.received
        for offset in range(0, length, size):
            stream_id, sequence, sent_ns = PROBE.unpack_from(data, offset)
            if stream_id != self._stream.id or sequence >= self._stream.sent:
                continue
            is_late, received = sequence <= history.last[0], history.received
            history.record((sequence, sent_ns, arrived_ns))
            if history.received == received:
                slot.duplicates += 1
            else:
                slot.out_of_order += is_late
                slot.delay_byte_ms += size * (arrived_ns - sent_ns) / 1e6
        if fresh_bytes := (history.received - before) * size:
            slot.received_bytes += fresh_bytes
            self.last_arrival_ns = arrived_ns

    def sweep(self, delay_ns: int, is_last: bool) -> tuple[FlowReport, list[Span], list[Span]]:
        self.receive()
        self._count_overflows()
        now_ns, history, stream = time.monotonic_ns(), self._history, self._stream
        final, loose = self._probed.sweep(now_ns, delay_ns, is_last)
        count, gaps = self._probed.count(now_ns, delay_ns), history.gaps
        first_open = len(gaps) if is_last else history.unsettled().start
        holes = [self._hole(gap) for gap in gaps[:first_open] if gap.after[0] > self._reported]
        if holes:
            self._reported = gaps[first_open - 1].after[0]
        settled_ns = history.last[2] if stream.missing else now_ns
        if first_open < len(gaps):
            settled_ns = gaps[first_open].before[2]
        del gaps[: max(0, first_open - _KEPT_SETTLED)]
        lost = count.lost
        is_dark = any(not span.has_ended for span in loose)
        if is_last and is_dark and now_ns - history.last[2] < IN_FLIGHT_NS:
            lost = count.sent - count.received
        # At the end, what is still on its way counts as never sent.
        sent = count.received + lost if is_last else count.sent
        times = self.began_ns, now_ns, settled_ns
        counts = sent, count.received, lost, stream.missing
        details = self._step_ns, self._take_slots(), holes, self._problem, is_last
        figures = *times, *counts, *details
        return FlowReport(self.order, *figures), final, loose

    def take_lossy(self) -> list[Span]:
        return self._probed.take_lossy()

    def _hole(self, gap: Gap) -> Hole:
        start_ns, end_ns = gap.before[2], max(gap.before[2], gap.after[2])
        sent_ns = gap.before[1], gap.after[1]
        stalled_ns = abs(sent_ns[1] - sent_ns[0] - (gap.lost + 1) * self.order.interval_ns)
        return Hole(start_ns, end_ns, gap.is_dark, gap.lost, *sent_ns, round(stalled_ns))

    def _count_overflows(self) -> None:
        if receiver := self._sockets[RECEIVER]:
            drops = sockets.udp_drops(receiver)
            self._slot(time.monotonic_ns()).overflows += (drops - self._overflows) % 2**32
            self._overflows = drops

    def _reopen(self, side: int) -> None:
        self.receive()
        if former := self._sockets[side]:
            former.close()
        self._sockets[side] = None
        if not (opened := self._open(side, socket.SOCK_DGRAM, self.order.port)):
            return
        self._sockets[side] = opened
        if side == SENDER:
            opened.setsockopt(socket.IPPROTO_UDP, sockets.UDP_SEGMENT, self._size)
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, sockets.BUFFER_BYTES)
        else:
            self._overflows = 0
            opened.setsockopt(socket.IPPROTO_UDP, sockets.UDP_GRO, 1)
            sockets.stamp_arrivals(opened)
        with contextlib.suppress(PermissionError):  # Only root may pass the machine's limit.
            option = _SO_SNDBUFFORCE if side == SENDER else _SO_RCVBUFFORCE
            opened.setsockopt(socket.SOL_SOCKET, option, sockets.BUFFER_BYTES)
