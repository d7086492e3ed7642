"""The agent's own child processes, and the private channels to them.

A helper ends when its channel closes, so none outlives an agent that is killed.
"""

import errno
import os
import pickle
import select
import socket
import struct
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

_HEADER = struct.Struct("=II")
_DESCRIPTORS_PER_MESSAGE = 200  # The kernel takes at most 253.
_running: set[int] = set()


class Channel:
    """Carries pickled messages and file descriptors between two processes of one agent."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._socket.sendall(_HEADER.pack(len(body), len(descriptors)) + body)
        for start in range(0, len(descriptors), _DESCRIPTORS_PER_MESSAGE):
            chunk = descriptors[start : start + _DESCRIPTORS_PER_MESSAGE]
            socket.send_fds(self._socket, [b"."], chunk)

    def ready(self, timeout_s: float = 0) -> bool:
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(poller.poll(min(timeout_s * 1000, 2**31 - 1)))

    def receive(self) -> tuple[Any, list[int]]:
        """Wait for a message and its descriptors. Raise EOFError if the other side is gone."""
        length, count = _HEADER.unpack(self._read(_HEADER.size))
        body = self._read(length)
        descriptors: list[int] = []
        while len(descriptors) < count:
            _, chunk, flags, _ = socket.recv_fds(self._socket, 1, _DESCRIPTORS_PER_MESSAGE)
            if flags & socket.MSG_CTRUNC:
                raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
            if not chunk:
                raise EOFError("the other process has ended")
            descriptors += chunk
        return pickle.loads(body), descriptors

    def close(self) -> None:
        self._socket.close()

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:
            try:
                part = self._socket.recv(length - len(data), socket.MSG_WAITALL)
            except ConnectionResetError:
                part = b""
            if not part:
                raise EOFError("the other process has ended")
            data += part
        return data


class Helper:
    """Runs a module as a child process. The module calls `inherited_channels`."""

    def __init__(
        self, module: str, channels: int = 1, environment: Mapping[str, str] | None = None
    ) -> None:
        pairs = [socket.socketpair() for _ in range(channels)]
        theirs = [pair[1].fileno() for pair in pairs]
        # Its own session keeps Ctrl-C away from it: the agent decides the order of shutting down.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, theirs)],
            stdin=subprocess.DEVNULL,
            stdout=2,
            pass_fds=theirs,
            start_new_session=True,
            env={**os.environ, **(environment or {})},
        )
        _running.add(self.process.pid)
        for pair in pairs:
            pair[1].close()
        self.channels = [Channel(pair[0]) for pair in pairs]

    def stop(self, grace_s: float = 0) -> None:
        """Close the channels, and kill the helper if it has not ended by itself in time."""
        _running.discard(self.process.pid)
        for channel in self.channels:
            channel.close()
        try:
            self.process.wait(grace_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def helper_pids() -> list[int]:
    """List the helpers that this process has started and not stopped."""
    return list(_running)


def inherited_channels() -> list[Channel]:
    channels = []
    for inherited in map(int, sys.argv[1:]):
        # A copy is not inherited, and has a number that `select` takes, however large the agent is.
        channels.append(Channel(socket.socket(fileno=os.dup(inherited))))
        os.close(inherited)
    return channels
