"""The process that turns packets into pcap records, so that the agent handles none of them."""

import math
import select
import socket
import struct
import time

from reknit.dataplane import checksums
from reknit.dataplane.instruments.readings import CaptureLimits, Packets
from reknit.kernel import sockets
from reknit.kernel.helper_process import Channel

_NANOSECOND_PCAP, _ETHERNET = 0xA1B23C4D, 1
_RECORD = struct.Struct("=4I")
_CHUNK_BYTES, _PAUSE_S = 1 << 18, 0.005


class _Recorder:
    def __init__(
        self, limits: CaptureLimits, began_ns: int, counts: tuple[int, int] | None, tap_fd: int
    ) -> None:
        """With `counts`, go on where a process that died has left off."""
        self._tap, self._frame = socket.socket(fileno=tap_fd), bytearray(limits.snap_bytes)
        self._next_taps: list[int] = []
        self._most = limits.packets or math.inf
        self._end_ns = began_ns + 1e9 * (limits.duration_s or math.inf)
        self._needs_header = counts is None
        self._count, self._dropped = counts or (0, 0)

    def move(self, tap_fd: int) -> None:
        """Go on with another socket, once the present one has nothing left."""
        self._next_taps.append(tap_fd)

    def record(self, channel: Channel) -> None:
        if self._needs_header:
            header = struct.pack("=IHH8xII", _NANOSECOND_PCAP, 2, 4, len(self._frame), _ETHERNET)
            channel.send(Packets(header, 0, 0, False))
        while True:
            select.select([channel.fileno(), self._tap.fileno()], [], [], 0.05)
            if channel.ready():
                channel.serve_one(self)
            packets = self._take()
            if packets.pcap or packets.is_last:
                channel.send(packets)
            if packets.is_last:
                self._tap.close()
                channel.serve(self)  # To end before the agent closes it would count as a death.
            if len(packets.pcap) < _CHUNK_BYTES:
                if self._next_taps:
                    self._tap = socket.socket(fileno=self._next_taps.pop(0))
                time.sleep(_PAUSE_S)

    def _take(self) -> Packets:
        """Empty the socket, or fill a chunk."""
        records, now_ns, is_over = bytearray(), time.time_ns(), False
        while len(records) < _CHUNK_BYTES and not is_over:
            try:
                length, control, _, _ = self._tap.recvmsg_into(
                    [self._frame], sockets.CONTROL_BYTES, socket.MSG_TRUNC
                )
            except BlockingIOError:
                is_over = now_ns > self._end_ns
                break
            if (stamp_ns := sockets.stamp_ns(control)) <= self._end_ns:
                if len(frame := self._frame[:length]) == length:
                    checksums.finish(memoryview(frame))
                records += _RECORD.pack(*divmod(stamp_ns, 10**9), len(frame), length) + frame
                self._count += 1
            is_over = stamp_ns > self._end_ns or self._count >= self._most
        self._dropped += sockets.take_packet_drops(self._tap)
        return Packets(bytes(records), self._count, self._dropped, is_over)


def main(channel: Channel) -> None:
    channel.accept(_Recorder).record(channel)
