"""Opens the sockets that measure traffic, and reads their drops and receive timestamps.

Each is non-blocking, and belongs to the namespace of the thread that opened it.
"""

import socket
import struct
import time

SOL_PACKET, ALL_PROTOCOLS = 263, 0x0003
UDP_SEGMENT, UDP_GRO = 103, 104
_SO_TIMESTAMPNS, _PACKET_STATISTICS = 35, 6
_SO_MEMINFO, _MEMINFO_DROPS = 55, struct.Struct("=32xI")
_TIMESPEC = struct.Struct("@ll")
CONTROL_BYTES = socket.CMSG_SPACE(_TIMESPEC.size) + socket.CMSG_SPACE(4)
BUFFER_BYTES = 4 << 20


def open_udp() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


def open_receiver(port: int = 0) -> socket.socket:
    """Open a UDP socket that stamps what it receives."""
    stamp_arrivals(receiver := open_udp())
    receiver.bind(("", port))
    return receiver


def open_packet(protocol: int = ALL_PROTOCOLS, kind: int = socket.SOCK_RAW) -> socket.socket:
    """Open a packet socket for one EtherType. With 0 it receives nothing until it is bound."""
    return socket.socket(socket.AF_PACKET, kind | socket.SOCK_NONBLOCK, socket.htons(protocol))


def take_packet_drops(tap: socket.socket) -> int:
    """Count the frames that found a packet socket full since the last call."""
    return int(struct.unpack("=II", tap.getsockopt(SOL_PACKET, _PACKET_STATISTICS, 8))[1])


def udp_drops(receiver: socket.socket) -> int:
    """Count the datagrams that have found a socket full since it was opened."""
    counters = receiver.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
    return int(_MEMINFO_DROPS.unpack(counters)[0])


def stamp_arrivals(receiver: socket.socket) -> None:
    receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)


def wall_clock_lead_ns() -> int:
    """Say how far the kernel's stamps are ahead of the monotonic clock."""
    while True:
        before, wall, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        if after - before < 50_000:
            return wall - before


def stamp_ns(control: list[tuple[int, int, bytes]]) -> int:
    for level, _, data in control:
        if level == socket.SOL_SOCKET:
            seconds, nanoseconds = _TIMESPEC.unpack(data)
            return int(seconds * 1_000_000_000 + nanoseconds)
    raise ValueError("the kernel gave a packet no timestamp")
