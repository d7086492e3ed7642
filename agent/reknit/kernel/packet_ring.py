"""A packet socket whose frames the kernel writes into shared memory, each with its time.

Unlike a socket's buffer, the ring may be large without privileges, and is read with no system call.
A jumbo frame takes a slot like any other, for its turn and its time, and waits whole in the buffer.
"""

import contextlib
import socket
import struct

from reknit.kernel.sockets import SOL_PACKET, open_packet

SLOT_BYTES, SLOTS = 2048, 16384
HEADER_FORMAT, FRAME_OFFSET = "=4xI8xII42x", 66
"""An Ethernet frame's length and its time. The slot's first bit says whether it is full."""
MOST_IN_SLOT, IN_BUFFER = SLOT_BYTES - FRAME_OFFSET, 2
"""A longer frame can be read from the socket if its slot has this bit. Otherwise it is lost."""

_RX_RING, _VERSION, _IGNORE_OUTGOING = 5, 10, 23
_SECOND_VERSION, _BLOCK_BYTES = 1, 1 << 16
_COPY_THRESHOLD, _FORCE_BUFFER, _BUFFER_BYTES = 7, 33, 32 << 20


def open_ring() -> socket.socket:
    """Take what arrives on every interface of the calling thread's namespace."""
    ring = open_packet()
    blocks = SLOT_BYTES * SLOTS // _BLOCK_BYTES
    try:
        ring.setsockopt(SOL_PACKET, _IGNORE_OUTGOING, 1)
        ring.setsockopt(SOL_PACKET, _VERSION, _SECOND_VERSION)
        ring.setsockopt(SOL_PACKET, _COPY_THRESHOLD, 1)
        ring.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        with contextlib.suppress(PermissionError):  # Only root may pass net.core.rmem_max.
            ring.setsockopt(socket.SOL_SOCKET, _FORCE_BUFFER, _BUFFER_BYTES)
        ring.setsockopt(
            SOL_PACKET, _RX_RING, struct.pack("=4I", _BLOCK_BYTES, blocks, SLOT_BYTES, SLOTS)
        )
    except BaseException:
        ring.close()
        raise
    return ring
