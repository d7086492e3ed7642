"""A TCP connection at either end of a relay."""

import contextlib
import select
import socket
import struct
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

Outcome = TypeVar("Outcome")

_CHUNK_BYTES, _POLL_MS = 65536, 100
_RESET = struct.pack("ii", 1, 0)


class Relayed:
    """A socket with one reader and one writer. Any thread may close it; they then get OSError."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._using = connection, threading.Lock()
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        """Give nothing once the peer sends no more."""
        return self._when(select.POLLIN, partial(self._socket.recv, _CHUNK_BYTES))

    def write(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            left = left[self._when(select.POLLOUT, partial(self._socket.send, left)) :]

    def end_writing(self) -> None:
        with self._using:
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        with self._using:
            self._socket.close()

    def reset(self) -> None:
        """Close it, unless it is closed, so that the peer cannot take a part for the whole."""
        with self._using, contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET)
        self.close()

    def _when(self, event: int, attempt: Callable[[], Outcome]) -> Outcome:
        while True:
            # Under the lock, since a descriptor that is closed may be another's a moment later.
            with self._using:
                with contextlib.suppress(BlockingIOError):
                    return attempt()
                poller = select.poll()
                poller.register(self._socket, event)
            poller.poll(_POLL_MS)
