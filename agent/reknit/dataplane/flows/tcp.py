"""One TCP connection that is kept full, or written to at a rate. It is made anew if it breaks."""

import contextlib
import socket
import struct
import time
from collections import deque

from reknit.dataplane.flows.readings import SLOT_NS, FlowOrder, FlowReport, Hole
from reknit.dataplane.flows.running import CATCH_UP_NS, RECEIVER, SENDER, RunningFlow
from reknit.dataplane.instruments.readings import Span
from reknit.dataplane.instruments.streams import Stalls

_TICK_NS, _MOST_BYTES_A_TICK = 1_000_000, 1 << 19
_CONNECTING_NS, _DARK_NS, _DARK_ROUND_TRIPS = 20_000_000, 200_000_000, 4
_UNSENT_S = 0.004
"""How much may wait in the sender's socket. More would count as the network's delay."""
_INFO = struct.Struct("=68xI80xII")
"""Of tcp_info: the round trip in microseconds, and the data segments in and out."""
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_ZEROS = memoryview(bytes(_MOST_BYTES_A_TICK))
_SCRAP = bytearray(4 * _MOST_BYTES_A_TICK)


class TcpFlow(RunningFlow):
    def __init__(self, order: FlowOrder, stalls: Stalls, parking_fd: int) -> None:
        super().__init__(order, stalls, parking_fd)
        self._listener: socket.socket | None = None
        self._segments, self._counted = [0, 0], [0, 0]
        """Sent and received: in all, and of the present connection at the last look."""
        self._writes = deque[tuple[int, int]]()
        """The bytes that are on their way, with when they were written."""
        self._paced_ns, self._stepped_ns = float(self.began_ns), self.began_ns
        self._swept = self.began_ns, 0
        self._connecting_ns = self._delay_ns = self._round_trip_ns = self._delivered_bytes = 0
        self._interval_ns = max(_TICK_NS, round(order.interval_ns))
        self._holes: dict[int, Hole] = {}
        """The longest that ended in each slot."""

    def step(self, now_ns: int) -> None:
        late_ns, self._stepped_ns = now_ns - self._stepped_ns - CATCH_UP_NS, now_ns
        self.due_ns = now_ns + _TICK_NS
        try:
            if not self._sockets[RECEIVER]:
                self._connect(now_ns)
            if (sender := self._sockets[SENDER]) and self._sockets[RECEIVER]:
                self._write(sender, now_ns, late_ns)
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()
        self.receive()

    def _write(self, sender: socket.socket, now_ns: int, late_ns: int) -> None:
        slot, size, wanted = self._slot(now_ns), self.order.payload_bytes, _MOST_BYTES_A_TICK
        if interval_ns := self.order.interval_ns:
            slot.unsent_bytes += size * int(max(0, late_ns) // interval_ns)
            # Like a live source, it does not make up for the time in which it was held back.
            self._paced_ns = max(self._paced_ns, now_ns - CATCH_UP_NS - interval_ns)
            wanted = size * int((now_ns - self._paced_ns) // interval_ns)
        if wanted <= 0:
            return
        written = sender.send(_ZEROS[:wanted])
        self._writes.append((written, now_ns))
        self._paced_ns += interval_ns * written / size
        slot.sent_bytes += written
        if written == _MOST_BYTES_A_TICK:  # The network would have taken more.
            slot.unsent_bytes += wanted - written if interval_ns else written

    def receive(self) -> None:
        if not (receiver := self._sockets[RECEIVER]):
            return
        try:
            length = receiver.recv_into(_SCRAP, 0, socket.MSG_TRUNC)
        except BlockingIOError:
            return
        except OSError:
            length = 0
        if not length:
            self._hang_up()
            return
        slot = self._slot(now_ns := time.monotonic_ns())
        slot.received_bytes += length
        self._delivered_bytes += length
        while length and self._writes:
            size, written_ns = self._writes.popleft()
            if size > length:
                self._writes.appendleft((size - length, written_ns))
            slot.delay_byte_ms += min(size, length) * (now_ns - written_ns) / 1e6
            length -= min(size, length)
        self._note_hole(now_ns)

    def _note_hole(self, now_ns: int) -> None:
        start_ns, self.last_arrival_ns = self.last_arrival_ns, now_ns
        longest = self._holes.get(now_ns // SLOT_NS)
        if start_ns and not (longest and longest.end_ns - longest.start_ns > now_ns - start_ns):
            self._holes[now_ns // SLOT_NS] = self._hole(start_ns, now_ns)

    def _hole(self, start_ns: int, end_ns: int) -> Hole:
        stalled_ns = self._stalls.at_edges(start_ns, end_ns, 2 * _TICK_NS)
        usual_ns = self._interval_ns + max(_DARK_NS, _DARK_ROUND_TRIPS * self._round_trip_ns)
        is_dark = end_ns - start_ns - stalled_ns >= usual_ns
        sent_ns = start_ns - self._round_trip_ns
        return Hole(start_ns, end_ns, is_dark, sent_before_ns=sent_ns, stalled_ns=stalled_ns)

    def sweep(self, delay_ns: int, is_last: bool) -> tuple[FlowReport, list[Span], list[Span]]:
        self.receive()
        self._count_segments()
        now_ns, self._delay_ns = time.monotonic_ns(), delay_ns
        self._size_unsent(now_ns)
        holes, self._holes = list(self._holes.values()), {}
        silent_ns = self.last_arrival_ns or self.began_ns + 3 * delay_ns
        final = [self._span(hole, True) for hole in holes if hole.is_dark]
        present = self._hole(silent_ns, now_ns)
        loose = [self._span(present, False)] * present.is_dark
        is_idle = self._sockets[RECEIVER] and not self._writes and self._interval_ns > SLOT_NS
        times = self.began_ns, now_ns, now_ns if is_idle else min(now_ns, silent_ns)
        counts = self._segments[SENDER], self._segments[RECEIVER], 0, 0
        details = self._interval_ns, self._take_slots(), holes, self._problem, is_last
        figures = *times, *counts, *details
        return FlowReport(self.order, *figures), final, loose

    def _span(self, hole: Hole, has_ended: bool) -> Span:
        figures = hole.start_ns, hole.end_ns, has_ended, 0, self._interval_ns, hole.stalled_ns
        # Its data may have stopped because its acknowledgements had, a round trip earlier.
        return Span(self.order.probe_key, self._ends, *figures, transit_ns=self._round_trip_ns)

    def _size_unsent(self, now_ns: int) -> None:
        (then_ns, earlier), self._swept = self._swept, (now_ns, self._delivered_bytes)
        bytes_per_s = 1e9 * (self._delivered_bytes - earlier) / max(SLOT_NS, now_ns - then_ns)
        if sender := self._sockets[SENDER]:
            room = max(2 * self.order.payload_bytes, round(_UNSENT_S * bytes_per_s))
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, room)

    def _count_segments(self) -> None:
        for side, each in enumerate(self._sockets):
            if each:
                info = each.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _INFO.size)
                round_trip_us, segments_in, segments_out = _INFO.unpack(info)
                segments = segments_out if side == SENDER else segments_in
                self._segments[side] += (segments - self._counted[side]) % 2**32
                self._counted[side] = segments
                if side == SENDER:
                    self._round_trip_ns = 1000 * round_trip_us

    def _connect(self, now_ns: int) -> None:
        """Try again soon, where the kernel would wait for a second."""
        if not self._listener:
            return
        with contextlib.suppress(BlockingIOError):
            while True:
                accepted, peer = self._listener.accept()
                accepted.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                if (sender := self._sockets[SENDER]) and peer[:2] == sender.getsockname()[:2]:
                    accepted.setblocking(False)
                    self._sockets[RECEIVER] = accepted
                    return
                accepted.close()
        if now_ns < self._connecting_ns:
            return
        self._hang_up()
        self._connecting_ns = now_ns + self._patience_ns(now_ns)
        if sender := self._open(SENDER, socket.SOCK_STREAM, 0):
            self._sockets[SENDER] = sender
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sender.setsockopt(
                socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2 * self.order.payload_bytes
            )
            if self.order.flow.packet_bytes:  # The limit includes the timestamps.
                sender.setsockopt(
                    socket.IPPROTO_TCP, socket.TCP_MAXSEG, self.order.payload_bytes + 12
                )
            sender.connect((self.order.addresses[RECEIVER], self.order.port))

    def _patience_ns(self, now_ns: int) -> int:
        """Say how long to wait for a handshake. It grows, since others may fill the queues."""
        waited_ns = now_ns - (self.last_arrival_ns or self.began_ns)
        return _CONNECTING_NS + 4 * self._delay_ns + min(waited_ns // 2, 1_000_000_000)

    def _hang_up(self) -> None:
        self._count_segments()
        for each in filter(None, self._sockets):
            each.close()
        self._sockets, self._counted = [None, None], [0, 0]
        self._writes.clear()

    def _reopen(self, side: int) -> None:
        self.receive()
        self._hang_up()
        self._connecting_ns = 0
        if side == RECEIVER:
            if self._listener:
                self._listener.close()
            self._listener = None
            self._listener = self._open(RECEIVER, socket.SOCK_STREAM, self.order.port)
            if self._listener:
                self._listener.listen()
