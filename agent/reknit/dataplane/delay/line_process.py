"""The delay line: it takes each frame at the end of its path, and keeps it for the path's delay.

Once for each link would cost too much. But it knows when a frame would have been on each link, and
so loses those that a fault would have caught on their way.
"""

import contextlib
import gc
import itertools
import math
import mmap
import os
import select
import socket
import struct
import time
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from random import Random

from reknit.dataplane.addressing import PROBE_PORT
from reknit.dataplane.delay.counters import LATE_NS, Counters
from reknit.dataplane.traffic_control.filters import HEADERS_BYTES
from reknit.kernel import sockets, syscalls
from reknit.kernel.helper_process import Channel
from reknit.kernel.packet_ring import (
    FRAME_OFFSET,
    HEADER_FORMAT,
    IN_BUFFER,
    MOST_IN_SLOT,
    SLOT_BYTES,
    SLOTS,
)
from reknit.model import Direction, Impairment

_TICK_NS = 120_000
"""It wakes no more often than this. Waking costs as much as several frames."""
_LONGEST_NAP_NS, _LONGEST_TURN_NS = 1_000_000, 300_000
_PROBES_PRIORITY, _PRIORITY = os.sched_param(1), os.sched_param(2)
"""It may share a processor with the probes, and users' frames must not wait for their bursts."""
_MOST_AT_ONCE, _MOST_BYTES = 64, 512 << 20
_CLOCK_CHECK_NS, _SLACK_NS = 50_000_000, 1_000_000_000
_SLOT = struct.Struct(f"{HEADER_FORMAT}30x4s")
"""With the outer address, which names the path and its direction."""
_PROBE_PORT, _INNER_PORT = PROBE_PORT.to_bytes(2), slice(HEADERS_BYTES + 22, HEADERS_BYTES + 24)
_IPV4_AND_UDP, _INNER_KIND = b"\x45\x11", slice(HEADERS_BYTES, HEADERS_BYTES + 10, 9)
"""In IPv6, part of the source address is where a probe has its port."""
_OUTER_CHECKSUM = slice(14 + 20 + 6, 14 + 20 + 8)
_NONE = Impairment()


@dataclass(slots=True)
class _Hop:
    """One direction of a link."""

    settings: Impairment = _NONE
    draws: tuple[Random, ...] = ()
    """For users' frames, and for probes: how many of those there are must not change users' lot."""
    is_silent: bool = False
    ways: set["_Way"] = field(default_factory=set)


@dataclass(slots=True)
class _Loss:
    """The frames that enter a way between two moments."""

    hop: _Hop
    is_silent: bool
    from_ns: float
    until_ns: float = math.inf


@dataclass(slots=True, eq=False)
class _Way:
    """One direction of a path."""

    way_back: socket.socket
    hops: list[_Hop]
    delay_ns: int = 0
    longest_ns: float = 0
    """No frame has taken longer."""
    is_drawn: bool = False
    last_due_ns: int = 0
    losses: list[_Loss] = field(default_factory=list)

    def measure(self) -> None:
        each = [hop.settings for hop in self.hops]
        if (delay_ns := round(1e6 * sum(hop.delay_ms for hop in each))) != self.delay_ns:
            self.delay_ns, self.last_due_ns = delay_ns, 0
        self.longest_ns = max(
            self.longest_ns, _SLACK_NS + 1e6 * sum(hop.longest_ms for hop in each)
        )
        self.is_drawn = any(hop.is_drawn for hop in each)

    def reach_ns(self, hop: _Hop) -> tuple[float, float]:
        """Say how long a frame takes to the start of a link, and to its end."""
        before = itertools.takewhile(lambda each: each is not hop, self.hops)
        start_ms = sum(each.settings.delay_ms for each in before)
        return 1e6 * start_ms, 1e6 * (start_ms + hop.settings.delay_ms)

    def forget_losses(self, now_ns: int) -> None:
        self.losses = [each for each in self.losses if each.until_ns > now_ns - self.longest_ns]

    def loses(self, entered_ns: int, due_ns: int) -> bool:
        self.forget_losses(due_ns)
        return any(each.from_ns <= entered_ns <= each.until_ns for each in self.losses)


class Line:
    """Each public method but `serve` is an order that `DelayLine` sends."""

    def __init__(self, orders: Channel, namespace_fd: int, ring_fd: int, counters_fd: int) -> None:
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        self._orders, self._ring_fd = orders, ring_fd
        self._ring = mmap.mmap(ring_fd, SLOT_BYTES * SLOTS)
        self._states = memoryview(self._ring).cast("I")
        self._counters, self._offset, self._bytes = Counters(counters_fd), 0, 0
        self._hops = defaultdict[Direction, _Hop](_Hop)
        self._ways: dict[bytes, _Way] = {}
        self._ways_back: dict[str, socket.socket] = {}
        self._waiting: list[tuple[int, int, int, bytes, _Way]] = []
        self._turns = itertools.count()
        self._nap_ns, self._lead_ns, self._checked_ns = _LONGEST_NAP_NS, 0, 0

    def set(self, direction: Direction, settings: Impairment, seed: str) -> None:
        hop = self._hops[direction]
        hop.settings, hop.draws = settings, (Random(seed), Random(f"{seed}/probes"))
        for way in hop.ways:
            self._measure(way)

    def open(self, address: bytes, nodes: tuple[str, ...], interface: str) -> None:
        self.close(address)
        if interface not in self._ways_back:
            self._ways_back[interface] = sockets.open_packet(0)
        with contextlib.suppress(OSError):  # It is gone again.
            self._ways_back[interface].bind((interface, 0))
        hops = [self._hops[direction] for direction in itertools.pairwise(nodes)]
        way = self._ways[address] = _Way(self._ways_back[interface], hops)
        self._measure(way)
        for hop in hops:
            hop.ways.add(way)
            way.losses += [_Loss(hop, True, 0)] * hop.is_silent

    def close(self, address: bytes) -> None:
        if way := self._ways.pop(address, None):
            for hop in way.hops:
                hop.ways.discard(way)

    def cut(self, directions: list[Direction], at_ns: int, is_silent: bool) -> None:
        for hop in map(self._hops.__getitem__, directions):
            hop.is_silent |= is_silent
            for way in hop.ways:
                way.forget_losses(min(at_ns, self._waiting[0][0]) if self._waiting else at_ns)
                way.losses.append(_Loss(hop, is_silent, at_ns - way.reach_ns(hop)[1]))

    def rejoin(self, directions: list[Direction], at_ns: int, was_silent: bool) -> None:
        """After a silence, what is on its way to the link passes. After a cut, the kernel drops."""
        for hop in map(self._hops.__getitem__, directions):
            hop.is_silent &= not was_silent
            for way in hop.ways:
                until_ns = at_ns - way.reach_ns(hop)[0] * was_silent
                for loss in way.losses:
                    if loss.hop is hop and loss.is_silent == was_silent:
                        loss.until_ns = min(loss.until_ns, until_ns)

    def serve(self) -> None:
        orders, waiting, woke_ns, frames = self._orders.fileno(), self._waiting, 0, 0
        napping, listening, rested_ns = (orders,), (orders, self._ring_fd), 0
        while True:
            now_ns = time.monotonic_ns()
            wait_ns = waiting[0][0] - now_ns if waiting else math.inf
            if frames:  # More is likely, and none of that can be due before the nap ends.
                wait_ns = max(min(wait_ns, self._nap_ns), woke_ns + _TICK_NS - now_ns)
            if frames >= _MOST_AT_ONCE or wait_ns <= 0:
                wait_ns = 0
                if now_ns - rested_ns > _LONGEST_TURN_NS:
                    _let_probes_run()
                    rested_ns = time.monotonic_ns()
            wait_s = None if wait_ns == math.inf else wait_ns / 1e9
            if orders in select.select(napping if frames else listening, (), (), wait_s)[0]:
                self._serve_orders()
            if (woke_ns := time.monotonic_ns()) > self._checked_ns + _CLOCK_CHECK_NS:
                self._lead_ns, self._checked_ns = sockets.wall_clock_lead_ns(), woke_ns
            rested_ns = woke_ns if wait_ns else rested_ns
            frames = self._take() if self._states[self._offset >> 2] & 1 else 0
            if waiting and waiting[0][0] <= (now_ns := time.monotonic_ns()):
                frames += self._give_back(now_ns)

    def _measure(self, way: _Way) -> None:
        way.measure()
        least_ms = sum(max(0, hop.settings.delay_ms - hop.settings.jitter_ms) for hop in way.hops)
        self._nap_ns = min(self._nap_ns, round(1e6 * least_ms))

    def _serve_orders(self) -> None:
        while self._orders.ready():
            self._orders.serve_one(self)

    def _take(self) -> int:
        ring, states, ways, waiting = self._ring, self._states, self._ways, self._waiting
        offset, lead_ns, turns, taken = self._offset, self._lead_ns, self._turns, 0
        while states[offset >> 2] & 1 and taken < 4 * _MOST_AT_ONCE:
            length, seconds, nanoseconds, address = _SLOT.unpack_from(ring, offset)
            if length <= MOST_IN_SLOT:
                frame = ring[offset + FRAME_OFFSET : offset + FRAME_OFFSET + length]
            else:
                frame = os.read(self._ring_fd, length) if states[offset >> 2] & IN_BUFFER else b""
            states[offset >> 2] = 0
            offset, taken = (offset + SLOT_BYTES) % (SLOT_BYTES * SLOTS), taken + 1
            if address not in ways:  # Its order is sent before any frame is.
                self._serve_orders()
            if not (way := ways.get(address)):
                continue
            entered_ns = seconds * 1_000_000_000 + nanoseconds - lead_ns
            if self._bytes > _MOST_BYTES or not frame:
                self._counters.dropped()
            elif way.is_drawn:
                self._draw(frame, way, entered_ns)
            else:
                if (due_ns := entered_ns + way.delay_ns) > way.last_due_ns:
                    way.last_due_ns = due_ns
                heappush(waiting, (way.last_due_ns, next(turns), entered_ns, frame, way))
                self._bytes += length
        self._offset = offset
        return taken

    def _draw(self, frame: bytes, way: _Way, entered_ns: int) -> None:
        is_probe = frame[_INNER_PORT] == _PROBE_PORT and frame[_INNER_KIND] == _IPV4_AND_UDP
        delay_ms, held_ms, copies = 0.0, 0.0, 1
        for hop in way.hops:
            if (settings := hop.settings).delays:
                draw = hop.draws[is_probe].random
                delay_ms += max(0, settings.delay_ms + settings.jitter_ms * (2 * draw() - 1))
                held_ms += settings.hold_ms * (draw() < settings.reorder)
                copies += draw() < settings.duplicate
                if settings.corrupt and draw() < settings.corrupt:
                    if is_probe:  # It has no checksum, and would be believed.
                        return
                    frame = _corrupted(frame, draw())
        way.last_due_ns = max(entered_ns + round(1e6 * delay_ms), way.last_due_ns)
        due_ns = way.last_due_ns + round(1e6 * held_ms)
        for _ in range(copies):
            heappush(self._waiting, (due_ns, next(self._turns), entered_ns, frame, way))
            self._bytes += len(frame)

    def _give_back(self, now_ns: int) -> int:
        waiting, first_ns, sent, late = self._waiting, self._waiting[0][0], 0, 0
        while waiting and waiting[0][0] <= now_ns and sent < _MOST_AT_ONCE:
            due_ns, _, entered_ns, frame, way = heappop(waiting)
            self._bytes -= len(frame)
            if way.losses and way.loses(entered_ns, due_ns):
                continue
            sent, late = sent + 1, late + (now_ns - due_ns > LATE_NS)
            try:
                way.way_back.send(frame)
            except BlockingIOError:
                self._counters.dropped()
            except OSError:
                pass  # Somebody has taken its veth down.
        self._counters.sent(sent)
        if (ended_ns := time.monotonic_ns()) - first_ns > LATE_NS and sent:
            self._counters.ran_late(late, first_ns, ended_ns)
        return sent


def _corrupted(frame: bytes, chance: float) -> bytes:
    """Flip one bit of the inner packet. The tunnel's checksum is cleared, so that it arrives."""
    flipped, bit = bytearray(frame), int(8 * (len(frame) - HEADERS_BYTES) * chance)
    flipped[HEADERS_BYTES + bit // 8] ^= 1 << bit % 8
    flipped[_OUTER_CHECKSUM] = bytes(2)
    return bytes(flipped)


def _let_probes_run() -> None:
    with contextlib.suppress(OSError):  # Without the right to, neither has a real-time priority.
        os.sched_setparam(0, _PROBES_PRIORITY)
        os.sched_yield()
        os.sched_setparam(0, _PRIORITY)


def main(orders: Channel) -> None:
    gc.disable()
    syscalls.prctl(syscalls.PR_SET_TIMERSLACK, 1)
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, _PRIORITY)
    orders.accept(partial(Line, orders)).serve()
