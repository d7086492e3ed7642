"""The process that sends heartbeats over each link, both ways, and from each node to itself.

Misses are counted in rounds and not in time, and only for heartbeats that have left the kernel's
queues. So a machine that stalls delays an alarm, and raises none. Where netem delays a link, each
heartbeat is judged once it is due.
"""

import contextlib
import fcntl
import gc
import math
import os
import select
import socket
import struct
import termios
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reknit.dataplane.addressing import HEARTBEAT_TYPE
from reknit.kernel.helper_process import Channel

_LAST_CHANCE_S = 0.001
_ROUNDS_TIMED = 200
_NO_BYTES = bytes(4)
_HEADER = struct.Struct("!6s6xHI")
_BODY = struct.Struct("!14xIQ")
"""The stream's number, and the round."""


@dataclass(slots=True)
class _Stream:
    sender: socket.socket
    way_out: tuple[str, int]
    header: bytes
    streak: int = 0
    """Rounds in a row that speak against its present state."""
    delay_s: float = 0
    next_round: int = 0
    """With a delay: the first that is not yet judged."""
    arrived: set[int] = field(default_factory=set)


class HeartbeatMonitor:
    """Sends a heartbeat on each stream in each round, and tracks which streams are silent."""

    def __init__(
        self,
        streams: Sequence[tuple[int, str, bytes]],
        interval_s: float,
        misses: int,
        *descriptors: int,
    ) -> None:
        self._interval_s, self._misses, self._epoll = interval_s, misses, select.epoll()
        sockets = [socket.socket(fileno=each) for each in descriptors]
        self._sockets = {each.fileno(): each for each in sockets}
        for each in sockets:
            self._epoll.register(each, select.EPOLLIN)
        self._streams = [
            _Stream(
                sockets[node], (interface, HEARTBEAT_TYPE), _HEADER.pack(mac, HEARTBEAT_TYPE, n)
            )
            for n, (node, interface, mac) in enumerate(streams)
        ]
        self.silent: set[int] = set()
        self._version = 0
        """Of the agent's last change to `silent`. It ignores the reports of earlier versions."""
        self._has_waited, self._round = False, 0
        self._prompt, self._delayed = dict(enumerate(self._streams)), dict[int, _Stream]()
        self._sent_s: dict[int, float] = {}
        """Of the rounds that a delayed stream has yet to judge."""

    def resume(self, version: int, silent: set[int]) -> None:
        self._version, self.silent = version, silent

    def trust(self, version: int, numbers: Sequence[int]) -> None:
        self._version = version
        for number in numbers:
            self.silent.discard(number)
            self._streams[number].streak = 0
            self._begin_anew(self._streams[number])

    def allow_for(self, delays_s: Mapping[int, float]) -> None:
        for number, stream in enumerate(self._streams):
            if not stream.delay_s:
                self._begin_anew(stream)
            stream.delay_s = delays_s.get(number, 0)
        self._delayed = {n: each for n, each in enumerate(self._streams) if each.delay_s}
        self._prompt = {n: each for n, each in enumerate(self._streams) if not each.delay_s}

    def serve(self, channel: Channel) -> None:
        channel.serve_one(self)  # No round is judged before `resume`.
        due_s = started_s = time.monotonic()
        while True:
            if select.select([channel], [], [], max(0, due_s - time.monotonic()))[0]:
                channel.serve_one(self)
            else:
                due_s = max(due_s + self._interval_s, time.monotonic() + self._interval_s / 2)
                if self._round + 1 == _ROUNDS_TIMED:
                    channel.tell("note_pace", 1000 * (time.monotonic() - started_s) / _ROUNDS_TIMED)
                if not self._beat():
                    continue
            channel.tell("note_silent", self._version, self.silent)

    def _beat(self) -> bool:
        """Play one round. Return whether `silent` has changed."""
        self._round += 1
        ending = self._round.to_bytes(8)
        for stream in self._streams:
            try:  # noqa: SIM105 (a context manager costs as much as the send)
                stream.sender.sendto(stream.header + ending, stream.way_out)
            except OSError:
                pass  # The interface is down.
        sent_s, heard = time.monotonic(), self._receive()
        if len(heard) + len(self.silent - self._delayed.keys()) < len(self._prompt):
            time.sleep(_LAST_CHANCE_S)
            heard |= self._receive()
        for number, stream in self._prompt.items():
            self._judge(number, stream, number in heard)
        if self._delayed:
            self._judge_delayed(sent_s)
        streaks = {n: each.streak for n, each in enumerate(self._streams) if each.streak}
        due = [number for number, streak in streaks.items() if streak >= self._misses]
        # A fault that struck in the middle of a round is still one incident.
        is_another_near = self._misses - 1 in streaks.values()
        self._has_waited = bool(due) and is_another_near and not self._has_waited
        if self._has_waited or not due:
            return False
        self.silent.symmetric_difference_update(due)
        for number in due:
            self._streams[number].streak = 0
        return True

    def _begin_anew(self, stream: _Stream) -> None:
        stream.next_round, stream.arrived = self._round + 1, set()

    def _judge(self, number: int, stream: _Stream, is_heard: bool) -> None:
        if is_heard != (number in self.silent):
            stream.streak = 0
        elif is_heard or not _is_queueing(stream.sender):
            stream.streak += 1

    def _judge_delayed(self, now_s: float) -> None:
        sent_s, horizon_s = self._sent_s, now_s - _LAST_CHANCE_S
        sent_s[self._round] = now_s
        for number, stream in self._delayed.items():
            while stream.streak < self._misses and (
                sent_s.get(turn := stream.next_round, math.inf) + stream.delay_s < horizon_s
            ):
                self._judge(number, stream, turn in stream.arrived)
                stream.arrived.discard(turn)
                stream.next_round += 1
        needed = min(stream.next_round for stream in self._delayed.values())
        while sent_s and (oldest := next(iter(sent_s))) < needed:
            del sent_s[oldest]

    def _receive(self) -> set[int]:
        """Return the streams without delay that were heard."""
        heard = set()
        for descriptor, _ in self._epoll.poll(0, len(self._sockets)):
            receive = self._sockets[descriptor].recv
            with contextlib.suppress(OSError, struct.error):
                for _ in range(1000):
                    number, turn = _BODY.unpack(receive(_BODY.size))
                    if not (stream := self._delayed.get(number)):
                        heard.add(number)
                    elif turn >= stream.next_round:
                        stream.arrived.add(turn)
        return heard


def _is_queueing(sender: socket.socket) -> bool:
    return fcntl.ioctl(sender, termios.TIOCOUTQ, _NO_BYTES) != _NO_BYTES


def main(channel: Channel) -> None:
    gc.disable()
    with contextlib.suppress(PermissionError):
        os.nice(-5)
    channel.accept(HeartbeatMonitor).serve(channel)
