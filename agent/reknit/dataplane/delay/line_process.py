"""The delay line: it takes the frames of every delayed link, and gives each back when it is due.

A frame that it sends crosses a node within that system call, and may be back at once for its next
link. It then counts from when it was due, so errors do not add up along a path.
"""

import contextlib
import gc
import itertools
import math
import mmap
import os
import select
import socket
import time
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from random import Random

from reknit.dataplane.addressing import HEARTBEAT_TYPE, IPV4, PROBE_PORT
from reknit.dataplane.delay.tally import LATE_NS, Tally
from reknit.dataplane.filters import HEADERS_BYTES
from reknit.kernel import syscalls, timestamps
from reknit.kernel.helper_process import Channel, inherited_channels
from reknit.kernel.packet_ring import HEADER, SLOT_BYTES, SLOTS
from reknit.model import Impairment

_TICK_NS = 100_000
"""It wakes no more often than this. Waking costs as much as several frames."""
_LONGEST_NAP_NS = 500_000
_MOST_AT_ONCE, _MOST_BYTES = 64, 512 << 20
_CLOCK_CHECK_NS = 50_000_000
_IDENTITY = slice(14 + 2, 14 + 6)
"""The length and the id of the outer IP packet, which a node does not change."""
_HEARTBEAT, _PROBE_PORT = HEARTBEAT_TYPE.to_bytes(2), PROBE_PORT.to_bytes(2)
_INNER_PORT = slice(HEADERS_BYTES + 22, HEADERS_BYTES + 24)


@dataclass(slots=True)
class _Way:
    """One direction of a link."""

    target: tuple[str, int]
    settings: Impairment
    delay_ns: int
    draws: tuple[Random, Random] | None
    """For users' frames, and for ours: how many probes there are must not change users' lot."""
    open_ns: float = 0
    """What entered before this is lost."""
    last_due_ns: int = 0
    is_cut: bool = False


class Line:
    def __init__(self, orders: Channel, ring_fd: int, tally_fd: int) -> None:
        self._orders, self._socket = orders, socket.socket(fileno=ring_fd)
        self._ring = mmap.mmap(ring_fd, SLOT_BYTES * SLOTS)
        self._states = memoryview(self._ring).cast("I")
        self._tally, self._offset, self._bytes = Tally(tally_fd), 0, 0
        self._ways: dict[int, _Way | None] = {}
        self._waiting: list[tuple[int, int, bytes, _Way]] = []
        self._turns = itertools.count()
        self._just_sent: dict[bytes, int] = {}
        self._nap_ns, self._lead_ns, self._checked_ns = _LONGEST_NAP_NS, 0, 0

    def set(self, index: int, name: str, settings: Impairment, seed: str) -> None:
        is_drawn = settings.jitter_ms or settings.reorder or settings.duplicate
        draws = (Random(seed), Random(f"{seed}/ours")) if is_drawn else None
        delay_ns = round(settings.delay_ms * 1e6)
        way = self._ways[index] = self._ways.get(index) or _Way((name, IPV4), settings, 0, None)
        if delay_ns != way.delay_ns:
            way.last_due_ns = 0
        way.settings, way.delay_ns, way.draws = settings, delay_ns, draws
        if settings.delays:
            least_ns = round((settings.delay_ms - settings.jitter_ms) * 1e6)
            self._nap_ns = min(self._nap_ns, least_ns)

    def forget(self, index: int) -> None:
        self._ways.pop(index, None)

    def cut(self, indexes: list[int]) -> None:
        for index in indexes:
            if way := self._ways.get(index):
                self._ways[index] = replace(way, open_ns=math.inf, last_due_ns=0)
                way.is_cut = True

    def rejoin(self, indexes: list[int], since_ns: int) -> None:
        for way in filter(None, map(self._ways.get, indexes)):
            way.open_ns = since_ns

    def serve(self) -> None:
        orders, waiting, woke_ns, frames = self._orders.fileno(), self._waiting, 0, 0
        napping, listening = (orders,), (orders, self._socket.fileno())
        while True:
            now_ns = time.monotonic_ns()
            wait_ns = waiting[0][0] - now_ns if waiting else math.inf
            if frames:  # More is likely, and none of that can be due before the nap ends.
                wait_ns = max(min(wait_ns, self._nap_ns), woke_ns + _TICK_NS - now_ns)
            if frames >= _MOST_AT_ONCE or wait_ns <= 0:
                wait_ns = 0
                os.sched_yield()  # The probes may share its processor, and its priority.
            wait_s = None if wait_ns == math.inf else wait_ns / 1e9
            if orders in select.select(napping if frames else listening, (), (), wait_s)[0]:
                self._obey()
            if (woke_ns := time.monotonic_ns()) > self._checked_ns + _CLOCK_CHECK_NS:
                self._lead_ns, self._checked_ns = timestamps.wall_clock_lead_ns(), woke_ns
            frames = self._take()
            if waiting and waiting[0][0] <= time.monotonic_ns():
                frames += self._give_back() + self._take()
                self._just_sent.clear()

    def _obey(self) -> None:
        while self._orders.ready():
            (method, *arguments), _ = self._orders.receive()
            getattr(self, method)(*arguments)

    def _take(self) -> int:
        ring, states, ways, waiting = self._ring, self._states, self._ways, self._waiting
        offset, lead_ns, just_sent, turns = (
            self._offset,
            self._lead_ns,
            self._just_sent,
            self._turns,
        )
        taken = 0
        while states[offset >> 2] & 1 and taken < 4 * _MOST_AT_ONCE:
            _, length, start, seconds, nanoseconds, index = HEADER.unpack_from(ring, offset)
            frame = ring[offset + start : offset + start + length]
            states[offset >> 2] = 0
            offset, taken = (offset + SLOT_BYTES) % (SLOT_BYTES * SLOTS), taken + 1
            if index not in ways:  # Its order is sent before any frame is.
                self._obey()
            way, entered_ns = ways.setdefault(index), seconds * 10**9 + nanoseconds - lead_ns
            if way is None or entered_ns < way.open_ns:
                continue
            if self._bytes > _MOST_BYTES:
                self._tally.dropped()
                continue
            if just_sent:
                entered_ns = just_sent.pop(frame[_IDENTITY], entered_ns)
            if way.draws:
                self._draw(frame, way, entered_ns)
                continue
            if (due_ns := entered_ns + way.delay_ns) > way.last_due_ns:
                way.last_due_ns = due_ns
            heappush(waiting, (way.last_due_ns, next(turns), frame, way))
            self._bytes += length
        self._offset = offset
        return taken

    def _draw(self, frame: bytes, way: _Way, entered_ns: int) -> None:
        assert way.draws
        settings = way.settings
        draw = way.draws[frame[12:14] == _HEARTBEAT or frame[_INNER_PORT] == _PROBE_PORT].random
        delay_ns = max(0, way.delay_ns + round(settings.jitter_ms * 1e6 * (2 * draw() - 1)))
        due_ns = way.last_due_ns = max(entered_ns + delay_ns, way.last_due_ns)
        if draw() < settings.reorder:
            due_ns += round(settings.hold_ms * 1e6)
        for _ in range(1 + (draw() < settings.duplicate)):
            heappush(self._waiting, (due_ns, next(self._turns), frame, way))
            self._bytes += len(frame)

    def _give_back(self) -> int:
        waiting, just_sent, send = self._waiting, self._just_sent, self._socket.sendto
        first_ns, now_ns = waiting[0][0], time.monotonic_ns()
        sent = late = 0
        while waiting and waiting[0][0] <= now_ns and sent < _MOST_AT_ONCE:
            due_ns, _, frame, way = heappop(waiting)
            self._bytes -= len(frame)
            if way.is_cut:
                continue
            sent, late = sent + 1, late + (now_ns - due_ns > LATE_NS)
            just_sent[frame[_IDENTITY]] = due_ns
            try:
                send(frame, way.target)
            except BlockingIOError:
                self._tally.dropped()
            except OSError:
                pass  # Its wire is gone.
        self._tally.sent(sent)
        if (ended_ns := time.monotonic_ns()) - first_ns > LATE_NS and sent:
            self._tally.ran_late(late, first_ns, ended_ns)
        return sent


def main() -> None:
    (orders,) = inherited_channels()
    gc.disable()
    syscalls.prctl(syscalls.PR_SET_TIMERSLACK, 1)
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    with contextlib.suppress(EOFError, BrokenPipeError):
        line = Line(orders, *orders.receive()[1])
        orders.send(None)
        line.serve()


if __name__ == "__main__":
    main()
