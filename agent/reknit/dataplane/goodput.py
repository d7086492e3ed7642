"""Measures the goodput of virtual links, one test at a time."""

import contextlib
import socket
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from reknit.dataplane import timestamps
from reknit.dataplane.addressing import IP_AND_UDP_BYTES, PROBE
from reknit.dataplane.namespaces import Keeper, Namespace
from reknit.dataplane.probes import Probes
from reknit.dataplane.readings import Goodput
from reknit.dataplane.wiring import End
from reknit.errors import WrongState
from reknit.helper_process import Helper
from reknit.model import VirtualLinkKey

_DEFAULT_S, _LONGEST_DEFAULT_S, _LEAST_PACKETS = 0.25, 5.0, 8
_SEND_BUFFER_BYTES = 4 << 20
# Enough to fill a link, and too little to overflow its queue and drop its users' packets. The
# kernel spreads the flows of a split link unevenly, so that one needs more.
_OVERLOAD, _SPLIT_OVERLOAD, _SPLIT_FLOWS = 1.15, 2.0, 128
_UNRESERVED_BPS = 1_000_000


@dataclass(frozen=True)
class Target:
    """A link to test, as the controller saw it. Either namespace is None if its router is down."""

    link: VirtualLinkKey
    bandwidth_bps: int
    split: bool
    sender: Namespace | None
    receiver: Namespace | None
    receiving_end: End


class GoodputMeter:
    def __init__(self, keeper: Keeper, probes: Probes, rate_scale: float) -> None:
        self._keeper, self._probes, self._scale = keeper, probes, rate_scale
        self._helper = Helper("reknit.dataplane.goodput_process")
        self._testing = threading.Lock()

    def measure(
        self, targets: Sequence[Target], offered_bps: int | None, duration_s: float | None
    ) -> dict[VirtualLinkKey, Goodput]:
        """Load all links at once. A link with a router down has nowhere to send or receive."""
        results = {
            target.link: Goodput(0.0, 0.0, until_ns=time.monotonic_ns()) for target in targets
        }
        live = [target for target in targets if target.sender and target.receiver]
        if not live:
            return results
        loads = [self._load(target, offered_bps) for target in live]
        slowest_bps = self._scale * min(t.bandwidth_bps or _UNRESERVED_BPS for t in live)
        enough_s = min(_LONGEST_DEFAULT_S, _LEAST_PACKETS * 12_000 / slowest_bps)
        duration_ns = int((duration_s or max(_DEFAULT_S, enough_s)) * 1e9)
        with self._testing, contextlib.ExitStack() as stack:
            descriptors = []
            for target, (flows, _) in zip(live, loads, strict=True):
                descriptors += [stack.enter_context(s).fileno() for s in self._open(target, flows)]
            before, started_s = self._bytes_without_probes(live), time.monotonic()
            outcomes = self._run((loads, duration_ns), descriptors)
            after, took_s = self._bytes_without_probes(live), time.monotonic() - started_s
        for target, (goodput, test_bytes) in zip(live, outcomes, strict=True):
            other = max(0, after[target.link] - before[target.link] - test_bytes) * 8 / took_s
            results[target.link] = goodput._replace(
                offered_bps=goodput.offered_bps / self._scale,
                delivered_bps=goodput.delivered_bps / self._scale,
                other_bps=other / self._scale,
            )
        return results

    def close(self) -> None:
        self._helper.process.kill()
        with self._testing:
            self._helper.stop()

    def _load(self, target: Target, offered_bps: int | None) -> tuple[int, float]:
        overload = _SPLIT_OVERLOAD if target.split else _OVERLOAD
        bps = offered_bps or overload * (target.bandwidth_bps or _UNRESERVED_BPS)
        return _SPLIT_FLOWS if target.split else 1, bps * self._scale

    def _run(self, request: object, descriptors: list[int]) -> list[tuple[Goodput, int]]:
        try:
            self._helper.channels[0].send(request, descriptors)
            return list(self._helper.channels[0].receive()[0])
        except (EOFError, OSError) as error:
            raise WrongState("the goodput process has ended") from error

    def _open(self, target: Target, flows: int) -> list[socket.socket]:
        assert target.sender and target.receiver
        receiver = self._keeper.run_in(target.receiver, timestamps.open_receiver)
        address = socket.inet_ntoa(target.receiving_end.address), receiver.getsockname()[1]
        return [receiver, *self._keeper.run_in(target.sender, partial(_senders, address, flows))]

    def _bytes_without_probes(self, targets: Sequence[Target]) -> dict[VirtualLinkKey, int]:
        totals = {}
        for target in targets:
            assert target.receiver
            read = partial(_received_bytes, target.receiving_end.device.name)
            total = self._keeper.run_in(target.receiver, read)
            count = self._probes.counts([target.link]).get(target.link)
            one_way_probes = count.received // 2 if count else 0
            totals[target.link] = total - one_way_probes * (IP_AND_UDP_BYTES + PROBE.size)
        return totals


def _senders(address: tuple[str, int], count: int) -> list[socket.socket]:
    senders = []
    for _ in range(count):
        sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        with contextlib.suppress(OSError):  # It has no route: every send will fail, as it should.
            sender.connect(address)
        senders.append(sender)
    return senders


def _received_bytes(interface: str) -> int:
    for line in Path("/proc/thread-self/net/dev").read_text().splitlines():
        name, _, counters = line.partition(":")
        if name.strip() == interface:
            return int(counters.split()[0])
    return 0
