"""The process that sends and receives probes, so that a busy controller cannot bend an outage.

Each tick it spends a bounded time. Streams in focus, those that a fault is about to hit, have a
budget of their own; the rest take turns, and so are probed less often on a large testbed.
"""

import contextlib
import fcntl
import gc
import math
import os
import random
import select
import socket
import struct
import time
from collections import deque
from collections.abc import Iterator

from reknit.dataplane.addressing import IP_AND_UDP_BYTES, IPV4, PROBE, PROBE_PORT
from reknit.dataplane.instruments import budget
from reknit.dataplane.instruments.gaps import History
from reknit.dataplane.instruments.readings import (
    ProbeCount,
    ProbedEnds,
    Sighting,
    Span,
    Sweep,
    Watched,
    Way,
)
from reknit.dataplane.instruments.readings import ProbeKey as Key
from reknit.dataplane.instruments.streams import IN_FLIGHT_NS, Probed, Stalls, Stream, raw_sender
from reknit.kernel import sockets, syscalls
from reknit.kernel.helper_process import Channel

_LATE_NS, _MOST_NEWCOMERS, _GET_NAMESPACE = 1_000_000, 8, 0x894C
_FRAME_BYTES = 14 + IP_AND_UDP_BYTES
"""Before the probe itself, at a station."""
_READ_TOGETHER = 32
"""The kernel stamps each arrival, so probes may wait to be read with others."""
_MOST_AT_ONCE = 1000
"""Packets read from a socket in a tick, in case something floods the probe port."""


def _headers(source: bytes, target: bytes, flow: int) -> bytes:
    length = IP_AND_UDP_BYTES + PROBE.size
    ip = struct.pack("!BxH4xBB2x4s4s", 0x45, length, 64, socket.IPPROTO_UDP, source, target)
    checksum = 0xFFFF - sum(struct.unpack("!10H", ip)) % 0xFFFF
    udp = struct.pack("!HHH2x", 20000 + flow, PROBE_PORT, length - 20)
    return ip[:10] + struct.pack("!H", checksum) + ip[12:] + udp


@contextlib.contextmanager
def _inside(there: socket.socket, afterwards: socket.socket | None) -> Iterator[None]:
    """Visit a socket's namespace, and go on to another: to stay would keep a dead router's."""

    def enter(place: socket.socket) -> None:
        with open(fcntl.ioctl(place, _GET_NAMESPACE), "rb") as namespace:
            syscalls.setns(namespace.fileno(), syscalls.CLONE_NEWNET)

    enter(there)
    try:
        yield
    finally:
        enter(afterwards or there)


class Prober:
    """Each public method but `serve` is a call that `Probes` makes, and documents."""

    def __init__(self, tick_ns: int, pair_interval_ns: int) -> None:
        self._tick_ns, self._pair_ticks = tick_ns, max(1, round(pair_interval_ns / tick_ns))
        self._epoll = select.epoll()
        self._sockets: dict[int, tuple[socket.socket, socket.socket]] = {}
        self._receivers: dict[int, socket.socket] = {}
        self._station: socket.socket | None = None
        self._histories: dict[int, History] = {}
        self._probed: dict[Key, Probed] = {}
        self._ways: dict[Key, list[Way]] = {}
        self._costs_us: dict[Key, float] = {}
        """Of crossing each virtual link."""
        self._focus: dict[Key, int] = {}
        """When the last fault is due for which each link is in focus."""
        self._turns: list[list[list[Stream]]] = []
        self._newcomers: deque[Stream] = deque()
        """Their first probe is sent out of turn, since a new network is waiting for it."""
        self._stalls, self._born_ns = Stalls(), time.monotonic_ns()
        self._settled, self._lossy, self._watched = list[Span](), list[Span](), list[Watched]()
        self._delay_ns = self._unread = 0
        self._made = random.getrandbits(30)  # Its predecessor's probes may still arrive.

    def attach_stations(self, descriptor: int) -> None:
        self._station = self._listen(descriptor)

    def attach(self, router: int, sender_fd: int, receiver_fd: int) -> None:
        self._sockets[router] = socket.socket(fileno=sender_fd), self._listen(receiver_fd)

    def detach(self, router: int) -> None:
        if router in self._sockets:
            self._receive()
            sender, receiver = self._sockets.pop(router)
            self._epoll.unregister(receiver)
            del self._receivers[receiver.fileno()]
            for stream in (each for probed in self._probed.values() for each in probed.streams):
                if stream.router == router:
                    stream.sender = None
            sender.close()
            receiver.close()

    def set_senders(self, key: Key, ways: list[Way]) -> None:
        self._ways[key] = ways
        for stream in self._probed[key].streams if key in self._probed else ():
            ends, way = self._probed[key].ends, ways[stream.side]
            stream.router, stream.has_own_socket = way, False
            if isinstance(way, str):
                frame = ends.macs[1 - stream.side] + ends.macs[stream.side] + IPV4.to_bytes(2)
                stream.sender, stream.target = self._station, (way, IPV4)
                stream.header = frame + stream.packet
            else:
                stream.sender = self._sockets[way][0] if way in self._sockets else None
                stream.target = socket.inet_ntoa(ends.addresses[1 - stream.side]), 0
                stream.header = stream.packet

    def set_costs(self, costs_us: dict[Key, float]) -> None:
        self._costs_us |= costs_us
        self._turns = []

    def run(self, key: Key, ends: ProbedEnds, flows: int) -> None:
        if is_new := key not in self._probed:
            self._probed[key] = Probed(key, ends, self._stalls)
        streams = self._probed[key].streams
        for flow in range(len(streams) // 2, flows):
            for side in (0, 1):
                packet = _headers(ends.addresses[side], ends.addresses[1 - side], flow)
                self._made += 1
                history = self._histories[self._made] = History(time.monotonic_ns())
                streams.append(Stream(self._made, side, packet, history))
        self.set_senders(key, self._ways.get(key, [None, None]))
        self._newcomers += streams if is_new else ()
        self._turns = []

    def watch(self, keys: list[Key], since_ns: int = 0) -> None:
        since_ns = since_ns or time.monotonic_ns()
        for probed in filter(None, map(self._probed.get, keys)):
            probed.watched_ns = probed.watched_ns or since_ns
            self._report_watch(probed)

    def drop_in_flight(self, key: Key, side: int, at_ns: int) -> None:
        self._receive()
        for stream in self._probed[key].streams if key in self._probed else ():
            if stream.side != side:
                stream.history.deaf_ns = at_ns

    def stop(self, key: Key, is_gone: bool) -> None:
        self._ways.pop(key, None)
        self._costs_us.pop(key, None)
        self._focus.pop(key, None)
        if probed := self._probed.pop(key, None):
            self._receive()
            for spans in probed.sweep(now_ns := time.monotonic_ns(), self._delay_ns, is_last=True):
                self._settled += [
                    span._replace(is_gone=is_gone, is_cut_short=not (is_gone or span.has_ended))
                    for span in spans
                ]
            self._lossy += probed.take_lossy()
            self._report_watch(probed, now_ns)
            for stream in probed.streams:
                del self._histories[stream.id]
        self._turns = []

    def focus(self, keys: list[Key], until_ns: int) -> None:
        self._focus |= {key: max(until_ns, self._focus.get(key, 0)) for key in keys}
        self._turns = []

    def relax(self, fault_ns: int) -> None:
        if any(due_ns <= fault_ns for due_ns in self._focus.values()):
            self._focus = {key: due_ns for key, due_ns in self._focus.items() if due_ns > fault_ns}
            self._turns = []

    def counts(self, keys: list[Key] | None, delay_ns: int | None = None) -> dict[Key, ProbeCount]:
        now_ns, delay_ns = time.monotonic_ns(), self._delay_ns if delay_ns is None else delay_ns
        return {
            key: probed.count(now_ns, delay_ns)
            for key in (self._probed if keys is None else keys)
            if (probed := self._probed.get(key))
        }

    def confirm(
        self, keys: list[Key], fault_ns: int, applied_ns: int, until_ns: int
    ) -> dict[Key, Sighting]:
        return {
            probed.key: sighting
            for probed in filter(None, map(self._probed.get, keys))
            if (sighting := probed.confirm(fault_ns, applied_ns, until_ns))
        }

    def losses(self, but: list[Key], since_ns: int) -> int:
        """Count the probes lost since a moment on the other links that were up at that moment."""
        skipped, now_ns = set(but), time.monotonic_ns()
        return sum(
            probed.lost_since(since_ns, now_ns, self._delay_ns)
            for key, probed in self._probed.items()
            # A key of three is a pair of routers, which an affected link may carry.
            if len(key) == 2
            and key not in skipped
            and any(each.sent > each.history.received for each in probed.streams)
        )

    def sweep(self, delay_ns: int, is_last: bool) -> Sweep:
        now_ns, self._delay_ns = time.monotonic_ns(), delay_ns
        unsettled = []
        for probed in self._probed.values():
            if not probed.is_calm():
                final, loose = probed.sweep(now_ns, delay_ns, is_last)
                self._settled += final
                self._lossy += probed.take_lossy()
                unsettled += loose
        news = self._settled, unsettled, self._lossy, self._watched, list(self._stalls.notable)
        self._settled, self._lossy, self._watched = [], [], []
        self._stalls.notable.clear()
        return Sweep(self._born_ns, now_ns, IN_FLIGHT_NS + delay_ns, *news)

    def serve(self, orders: Channel, questions: Channel) -> None:
        due_ns, tick = time.monotonic_ns(), 0
        channels = orders.fileno(), questions.fileno()
        while True:
            wait_s = max(0, due_ns - time.monotonic_ns()) / 1e9 if self._histories else None
            ready, _, _ = select.select(channels, (), (), wait_s)
            if wait_s is None:
                due_ns = time.monotonic_ns()
            if channels[0] in ready:
                orders.serve_one(self)
                continue
            if (now_ns := time.monotonic_ns()) >= due_ns:
                if now_ns - due_ns > _LATE_NS:
                    self._stalls.note(due_ns, now_ns)
                self._send(tick)
                if self._unread >= _READ_TOGETHER:
                    self._receive()
                tick += 1
                due_ns += self._tick_ns * ((now_ns - due_ns) // self._tick_ns + 1)
            if ready:
                self._receive()
                questions.serve_one(self)

    def _report_watch(self, probed: Probed, until_ns: float = math.inf) -> None:
        if since_ns := probed.watched_ns:
            interval_ns = probed.longest_interval_ns
            self._watched.append(Watched(probed.key, since_ns, until_ns, interval_ns))

    def _listen(self, descriptor: int) -> socket.socket:
        receiver = self._receivers[descriptor] = socket.socket(fileno=descriptor)
        self._epoll.register(receiver, select.EPOLLIN)
        return receiver

    def _share_turns(self) -> None:
        focused = [each for key, each in self._probed.items() if key in self._focus]
        others = [each for key, each in self._probed.items() if key not in self._focus]
        others_us = budget.BYSTANDER_US_PER_MS if focused else budget.USUAL_US_PER_MS
        for group, us_per_ms in ((focused, budget.FOCUS_US_PER_MS), (others, others_us)):
            kinds = [[each for each in group if len(each.key) == n] for n in (2, 3)]
            links_us, pairs_us = (sum(map(self._round_us, kind)) for kind in kinds)
            tick_us = us_per_ms * self._tick_ns / 1e6
            shares = budget.turns(links_us, pairs_us, tick_us, self._pair_ticks, group is focused)
            for kind, ticks in zip(kinds, shares, strict=True):
                self._take_turns(kind, ticks)

    def _round_us(self, probed: Probed) -> float:
        """Give the cost of one probe on each of its streams."""
        network, links = probed.key[0], probed.ends.way or probed.key[1:2]
        links_us = sum(self._costs_us.get((network, link), 0) for link in links)
        return len(probed.streams) * budget.probe_us(links_us)

    def _take_turns(self, group: list[Probed], ticks: int) -> None:
        if not (streams := [stream for probed in group for stream in probed.streams]):
            return
        self._turns.append([streams[turn::ticks] for turn in range(ticks)])
        for probed in group:
            is_sparser = ticks * self._tick_ns > probed.longest_interval_ns
            probed.pace(ticks * self._tick_ns, time.monotonic_ns())
            if is_sparser:
                self._report_watch(probed)

    def _send(self, tick: int) -> None:
        if not self._turns:
            self._share_turns()
        due = [turns[tick % len(turns)] for turns in self._turns]
        if new := self._newcomers:
            first = (new.popleft() for _ in range(min(len(new), _MOST_NEWCOMERS)))
            due.append([stream for stream in first if stream.id in self._histories])
        for streams in due:
            self._unread += len(streams)
            for stream in streams:
                probe = stream.header + PROBE.pack(stream.id, stream.sent, time.monotonic_ns())
                try:
                    if stream.sender:
                        stream.sender.sendto(probe, stream.target)
                except BlockingIOError:
                    self._set_apart(stream)
                    continue  # It was not sent, and so is not lost.
                except OSError:
                    pass  # A router that is silenced, or has no route, loses it.
                stream.sent += 1

    def _set_apart(self, stream: Stream) -> None:
        """Give it a socket of its own. Probes that wait for ARP fill the one that they share."""
        if stream.has_own_socket or stream.sender is self._station or not stream.sender:
            return
        stream.has_own_socket = True
        with contextlib.suppress(OSError), _inside(stream.sender, self._station):
            stream.sender = raw_sender()

    def _receive(self) -> None:
        lead_ns, self._unread = sockets.wall_clock_lead_ns(), 0
        for descriptor, _ in self._epoll.poll(0, len(self._receivers) + 1):
            receiver = self._receivers[descriptor]
            offset = _FRAME_BYTES if receiver is self._station else 0
            for _ in range(_MOST_AT_ONCE):
                try:
                    data, control, _, _ = receiver.recvmsg(128, sockets.CONTROL_BYTES)
                except OSError:
                    break
                if len(data) == offset + PROBE.size:
                    stream_id, sequence, sent_ns = PROBE.unpack_from(data, offset)
                    if history := self._histories.get(stream_id):
                        history.record((sequence, sent_ns, sockets.stamp_ns(control) - lead_ns))


def main(orders: Channel, questions: Channel) -> None:
    gc.disable()
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    orders.accept(Prober).serve(orders, questions)
