"""The process that offers UDP traffic to virtual links and counts what arrives."""

import contextlib
import errno
import os
import socket
import struct
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from reknit.dataplane.addressing import IP_AND_UDP_BYTES, YIELDING_TEST
from reknit.dataplane.instruments.readings import Goodput
from reknit.kernel import sockets
from reknit.kernel.helper_process import Channel

Arrivals = list[tuple[int, int]]
"""The time and the payload bytes of each."""

PAYLOAD_BYTES = 1472
WARM_UP_NS = 100_000_000
"""Not counted: it uses up the shaper's burst, and fills the queue."""

HEAD_BYTES = 80
"""Of each of the user's packets: enough to tell a duplicate."""

_IP_MTU, _PACKET_AUXDATA, _PACKET_LENGTH = 14, 8, struct.Struct("=4xI")
_CONTROL_BYTES, _MOST_TAPPED = sockets.CONTROL_BYTES + socket.CMSG_SPACE(32), 200
_MOST_SEGMENTS = 40
_PRIMING_PACKETS, _LEAST_COUNTED, _FINE_PACKETS, _MOST_PROLONGED = 2, 3, 30, 5
_STEP_S = 0.0005
_LAG_NS = 15_000_000
_QUIET_NS, _DRAIN_NS = 20_000_000, 1_000_000_000


def steady_bps(arrivals: Arrivals, users: Arrivals, start_ns: int, end_ns: int) -> float:
    """Give the payload rate of the test's arrivals and the user's within a window.

    It is taken from the test's first arrival to its last, so that counting whole packets adds no
    error. If they do not fill the window, the link was busy or dead for part of it, which counts.
    """
    inside = [(at_ns, size) for at_ns, size in arrivals if start_ns <= at_ns < end_ns]
    span_ns = inside[-1][0] - inside[0][0] if inside else 0
    if span_ns and end_ns - start_ns - span_ns <= 2.5 * span_ns / (len(inside) - 1):
        start_ns, end_ns, inside = inside[0][0], inside[-1][0], inside[1:]
    inside += [(at_ns, size) for at_ns, size in users if start_ns <= at_ns < end_ns]
    return sum(size for _, size in inside) * 8e9 / (end_ns - start_ns)


@dataclass
class Test:
    receiver: socket.socket
    tap: socket.socket | None
    """Gives the heads of the user's own packets, as they arrive."""
    senders: list[socket.socket]
    offered_bps: float
    least_delay_ns: int = 0
    longest_delay_ns: int = 0
    is_numbered: bool = False
    """Packets may arrive twice, so each travels alone and has a number."""
    mtu: int = PAYLOAD_BYTES + IP_AND_UDP_BYTES
    mark: bytes = YIELDING_TEST
    offered_bytes: int = 0
    sends: int = 0
    due_ns: float = 0
    seen: set[bytes] = field(default_factory=set)
    arrivals: Arrivals = field(default_factory=list)
    users_arrivals: Arrivals = field(default_factory=list)

    def __post_init__(self) -> None:
        self.receiver.setsockopt(socket.IPPROTO_UDP, sockets.UDP_GRO, not self.is_numbered)
        if self.tap:
            self.tap.setsockopt(sockets.SOL_PACKET, _PACKET_AUXDATA, 1)
        self._fit()

    def _fit(self) -> None:
        """Send about once a millisecond: the kernel cuts a large datagram into packets."""
        with contextlib.suppress(OSError):  # It has no route.
            self.mtu = min(self.mtu, self.senders[0].getsockopt(socket.IPPROTO_IP, _IP_MTU))
        self.packet = self.mark.ljust(min(PAYLOAD_BYTES, self.mtu - IP_AND_UDP_BYTES), b"\0")
        packet_bits = 8 * (len(self.packet) + IP_AND_UDP_BYTES)
        segments = max(1, min(_MOST_SEGMENTS, int(self.offered_bps / packet_bits / 1000)))
        segments = 1 if self.is_numbered else segments
        self.datagram = self.packet * segments
        self.spacing_ns = segments * packet_bits * 1e9 / self.offered_bps
        for sender in self.senders:
            sender.setsockopt(socket.IPPROTO_UDP, sockets.UDP_SEGMENT, len(self.packet))

    def send_due(self, elapsed_ns: int) -> float:
        """Send a few of the datagrams that are due. Return how overdue the first was."""
        overdue_ns = elapsed_ns - self.due_ns
        if not self.sends and self.mark == YIELDING_TEST:
            # What the shaper lets pass at once would count on a slow link.
            for _ in range(_PRIMING_PACKETS * min(len(self.senders), 8)):
                self._send(self.packet)
        for _ in range(min(8, int(overdue_ns // self.spacing_ns) + 1)):
            self._send(self.datagram)
            self.offered_bytes += len(self.datagram)
            self.due_ns += self.spacing_ns
        return overdue_ns

    def _send(self, datagram: bytes) -> None:
        self.sends += 1
        if self.is_numbered:
            datagram = self.mark + self.sends.to_bytes(4) + datagram[8:]
        try:
            self.senders[self.sends % len(self.senders)].send(datagram)
        except OSError as error:  # A full queue or a dead link: offered, not carried.
            if error.errno in (errno.EMSGSIZE, errno.EINVAL):  # A hop has a lower MTU.
                self._fit()

    def receive(self, lead_ns: int) -> None:
        scrap = [bytearray(8)]
        with contextlib.suppress(BlockingIOError):
            while True:
                size, control, _, _ = self.receiver.recvmsg_into(
                    scrap, sockets.CONTROL_BYTES, socket.MSG_TRUNC
                )
                if self._is_new(scrap[0]):
                    self.arrivals.append((sockets.stamp_ns(control) - lead_ns, size))
        with contextlib.suppress(OSError):  # There is no more, or its interface is down.
            for _ in range(_MOST_TAPPED if self.tap else 0):
                assert self.tap
                head, control, _, _ = self.tap.recvmsg(HEAD_BYTES, _CONTROL_BYTES)
                if self._is_new(head):
                    # It counts as the payload that the test would have sent in its place.
                    (length,) = _PACKET_LENGTH.unpack_from(control[-1][2])
                    size = round(length * len(self.packet) / (len(self.packet) + IP_AND_UDP_BYTES))
                    self.users_arrivals.append((sockets.stamp_ns(control) - lead_ns, size))

    def _is_new(self, head: bytes | bytearray) -> bool:
        if self.is_numbered:
            if bytes(head) in self.seen:
                return False
            self.seen.add(bytes(head))
        return True

    def is_coarse(self, start_ns: int) -> bool:
        """Say whether the user leaves so little of a slow link that one packet would matter."""
        from_ns = start_ns + WARM_UP_NS + self.longest_delay_ns
        users_bytes = sum(size for at_ns, size in self.users_arrivals if at_ns >= from_ns)
        has_few = len(self.arrivals) < _LEAST_COUNTED or self.arrivals[-_LEAST_COUNTED][0] < from_ns
        return has_few and 0 < users_bytes < _FINE_PACKETS * len(self.packet)

    def overflowed(self) -> bool:
        """Say whether packets crossed the link, and then found a buffer of the test's full."""
        tap_drops = sockets.take_packet_drops(self.tap) if self.tap else 0
        return bool(sockets.udp_drops(self.receiver) or tap_drops)


def _backlog_drops() -> int:
    """Count the packets, of the whole machine, that a processor had no time to forward."""
    with contextlib.suppress(OSError), open("/proc/net/softnet_stat") as processors:
        return sum(int(line.split()[1], 16) for line in processors)
    return 0


def run(tests: list[Test], duration_ns: int) -> list[Goodput]:
    """Give each test's rates as emulated."""
    earlier_drops = _backlog_drops()
    lead_ns, start_ns, worst_lag_ns = sockets.wall_clock_lead_ns(), time.monotonic_ns(), 0.0
    # Each link is counted while all of its paths deliver.
    total_ns = WARM_UP_NS + duration_ns + max(t.longest_delay_ns - t.least_delay_ns for t in tests)
    most_ns = _MOST_PROLONGED * total_ns
    while True:
        if (elapsed_ns := time.monotonic_ns() - start_ns) >= total_ns:
            if total_ns > most_ns or not any(test.is_coarse(start_ns) for test in tests):
                break
            total_ns, duration_ns = total_ns + WARM_UP_NS, duration_ns + WARM_UP_NS
        lag_ns = max(test.send_due(elapsed_ns) for test in tests)
        worst_lag_ns = max(worst_lag_ns, lag_ns)
        for test in tests:
            test.receive(lead_ns)
        if lag_ns < 2e6:
            time.sleep(_STEP_S)
    _drain(tests, lead_ns, start_ns + total_ns + max(test.longest_delay_ns for test in tests))
    lagged = worst_lag_ns > _LAG_NS or _backlog_drops() > earlier_drops
    outcomes = []
    for test in tests:
        from_ns = start_ns + WARM_UP_NS + test.longest_delay_ns
        until_ns = from_ns + duration_ns
        users = [each for each in test.users_arrivals if from_ns <= each[0] < until_ns]
        goodput = Goodput(
            offered_bps=test.offered_bytes * 8e9 / total_ns,
            delivered_bps=steady_bps(test.arrivals, users, from_ns, until_ns),
            users_bps=sum(size for _, size in users) * 8e9 / duration_ns,
            machine_lagged=lagged or test.overflowed(),
            until_ns=until_ns,
        )
        outcomes.append(goodput)
    return outcomes


def _drain(tests: list[Test], lead_ns: int, crossed_ns: int) -> None:
    """Wait for links and queues to empty, so that this test does not count against the next."""
    give_up_ns = max(crossed_ns, time.monotonic_ns()) + _DRAIN_NS
    while (now_ns := time.monotonic_ns()) < give_up_ns:
        for test in tests:
            test.receive(lead_ns)
        if now_ns > crossed_ns and all(
            now_ns - test.arrivals[-1][0] > _QUIET_NS + 2 * test.spacing_ns
            for test in tests
            if test.arrivals
        ):
            return
        time.sleep(0.002)


class Tester:
    def test(self, loads: list[Any], duration_ns: int, *descriptors: int) -> list[Goodput]:
        """Run a test for each load. Each has a receiver, a tap and its senders, in that order."""
        opened = (socket.socket(fileno=descriptor) for descriptor in descriptors)
        tests = [
            Test(next(opened), next(opened), [next(opened) for _ in range(flows)], *load)
            for flows, *load in loads
        ]
        outcomes = run(tests, duration_ns)
        for test in tests:
            for each in (test.receiver, *test.senders):
                each.close()
            if test.tap:  # The kernel takes many milliseconds over each.
                threading.Thread(target=test.tap.close, daemon=True).start()
        return outcomes


def main(channel: Channel) -> None:
    with contextlib.suppress(PermissionError):
        os.nice(-10)  # Spare containers start just when it runs, and would starve it.
    channel.serve(Tester())
