"""The process that offers UDP traffic to virtual links and counts what arrives."""

import contextlib
import os
import socket
import struct
import time
from dataclasses import dataclass, field

from reknit.dataplane.addressing import IP_AND_UDP_BYTES
from reknit.dataplane.instruments.readings import Goodput
from reknit.kernel import timestamps
from reknit.kernel.helper_process import inherited_channels

PAYLOAD_BYTES = 1472
WARM_UP_NS = 100_000_000
"""Not counted: it uses up the shaper's burst, and fills the queue."""

_UDP_SEGMENT, _UDP_GRO = 103, 104
_SO_MEMINFO, _MEMINFO_DROPS = 55, struct.Struct("=32xI")
_MOST_SEGMENTS = 40
_PRIMING_PACKETS = 2
_STEP_S = 0.0005
_LAG_NS, _CATCH_UP_NS = 15_000_000, 5_000_000
_QUIET_NS, _DRAIN_NS = 20_000_000, 1_000_000_000
_ZEROS = memoryview(bytes(PAYLOAD_BYTES * _MOST_SEGMENTS))


def steady_bps(arrivals: list[tuple[int, int]], start_ns: int, end_ns: int) -> float:
    """Give the payload rate of the (time, bytes) arrivals within a window.

    It is taken from the first arrival to the last, so that counting whole packets adds no error.
    If they do not fill the window, the link was idle or dead for part of it, and that counts.
    """
    inside = [(at_ns, size) for at_ns, size in arrivals if start_ns <= at_ns < end_ns]
    total, window_ns = sum(size for _, size in inside), end_ns - start_ns
    span_ns = inside[-1][0] - inside[0][0] if inside else 0
    if span_ns and window_ns - span_ns <= 2.5 * span_ns / (len(inside) - 1):
        return (total - inside[0][1]) * 8e9 / span_ns
    return total * 8e9 / window_ns


@dataclass
class Test:
    receiver: socket.socket
    senders: list[socket.socket]
    offered_bps: float
    least_delay_ns: int = 0
    longest_delay_ns: int = 0
    is_numbered: bool = False
    """Packets may arrive twice, so each travels alone and has a number."""
    mtu: int = PAYLOAD_BYTES + IP_AND_UDP_BYTES
    is_shared: bool = False
    """Flows need the rest of the link, so it neither primes the shaper nor catches up."""
    sends: int = 0
    skipped: int = 0
    seen: set[bytes] = field(default_factory=set)
    arrivals: list[tuple[int, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        # About a send each millisecond: the kernel cuts a large one into packets.
        self.payload_bytes = min(PAYLOAD_BYTES, self.mtu - IP_AND_UDP_BYTES)
        packet_bits = 8 * (self.payload_bytes + IP_AND_UDP_BYTES)
        segments = max(1, min(_MOST_SEGMENTS, int(self.offered_bps / packet_bits / 1000)))
        segments = 1 if self.is_numbered else segments
        self.datagram = _ZEROS[: segments * self.payload_bytes]
        self.spacing_ns = segments * packet_bits * 1e9 / self.offered_bps
        self.receiver.setsockopt(socket.IPPROTO_UDP, _UDP_GRO, not self.is_numbered)
        for sender in self.senders:
            sender.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, self.payload_bytes)

    def send_due(self, elapsed_ns: int) -> float:
        """Send a few of the datagrams that are due. Return how overdue the first was."""
        overdue_ns = elapsed_ns - (self.sends + self.skipped) * self.spacing_ns
        due = int(overdue_ns // self.spacing_ns) + 1
        if self.is_shared:
            self.skipped += (stale := max(0, int((overdue_ns - _CATCH_UP_NS) // self.spacing_ns)))
            due -= stale
        elif not self.sends:
            self._prime()
        for _ in range(min(8, due)):
            number = self.is_numbered and (1 + self.sends).to_bytes(8).ljust(
                self.payload_bytes, b"\0"
            )
            with contextlib.suppress(OSError):  # A full queue or a dead link: offered, not carried.
                self.senders[self.sends % len(self.senders)].send(number or self.datagram)
            self.sends += 1
        return overdue_ns

    def _prime(self) -> None:
        """Use up the packets that the shaper lets pass at once: on a slow link they would count."""
        for number in range(_PRIMING_PACKETS * min(len(self.senders), 8)):
            with contextlib.suppress(OSError):
                self.senders[number % len(self.senders)].send(_ZEROS[: self.payload_bytes])

    def receive(self, lead_ns: int) -> None:
        scrap = [bytearray(8)]
        with contextlib.suppress(BlockingIOError):
            while True:
                size, control, _, _ = self.receiver.recvmsg_into(
                    scrap, timestamps.CONTROL_BYTES, socket.MSG_TRUNC
                )
                if self.is_numbered:
                    if (number := bytes(scrap[0])) in self.seen:
                        continue
                    self.seen.add(number)
                self.arrivals.append((timestamps.stamp_ns(control) - lead_ns, size))

    def overflowed(self) -> bool:
        """Say whether packets crossed the link, and then found the receiver's buffer full."""
        counters = self.receiver.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
        return bool(_MEMINFO_DROPS.unpack(counters)[0])


def _backlog_drops() -> int:
    """Count the packets, of the whole machine, that a processor had no time to forward."""
    with contextlib.suppress(OSError), open("/proc/net/softnet_stat") as processors:
        return sum(int(line.split()[1], 16) for line in processors)
    return 0


def run(tests: list[Test], duration_ns: int) -> list[tuple[Goodput, int]]:
    """Give each test's rates as emulated, and the IP bytes that it delivered in all."""
    earlier_drops = _backlog_drops()
    lead_ns, start_ns, worst_lag_ns = timestamps.wall_clock_lead_ns(), time.monotonic_ns(), 0.0
    # Each link is counted while all of its paths deliver.
    total_ns = WARM_UP_NS + duration_ns + max(t.longest_delay_ns - t.least_delay_ns for t in tests)
    while (elapsed_ns := time.monotonic_ns() - start_ns) < total_ns:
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
        goodput = Goodput(
            offered_bps=test.sends * len(test.datagram) * 8e9 / total_ns,
            delivered_bps=steady_bps(test.arrivals, from_ns, from_ns + duration_ns),
            machine_lagged=lagged or test.overflowed() or bool(test.skipped),
            until_ns=from_ns + duration_ns,
        )
        outcomes.append((goodput, sum(size + IP_AND_UDP_BYTES for _, size in test.arrivals)))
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


def main() -> None:
    (channel,) = inherited_channels()
    with contextlib.suppress(PermissionError):
        os.nice(-10)  # Spare containers start just when it runs, and would starve it.
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            (loads, duration_ns), descriptors = channel.receive()
            sockets = [socket.socket(fileno=descriptor) for descriptor in descriptors]
            unused = iter(sockets)
            tests = [
                Test(next(unused), [next(unused) for _ in range(flows)], *load)
                for flows, *load in loads
            ]
            outcome = run(tests, duration_ns)
            for each in sockets:
                each.close()
            channel.send(outcome)


if __name__ == "__main__":
    main()
