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

_DEFAULT_S, _LEAST_PACKETS, _SLOWEST_BPS = 0.25, 4, 10_000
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
        with self._testing, contextlib.ExitStack() as stack:
            nothing = Goodput(0.0, 0.0, until_ns=time.monotonic_ns())
            results = dict.fromkeys((target.link for target in targets), nothing)
            live, loads, descriptors, before = [], [], [], []
            for target in (each for each in targets if each.sender and each.receiver):
                flows, bps = self._load(target, offered_bps)
                try:
                    if min(bps, self._emulated_bps(target)) < _SLOWEST_BPS:
                        raise WrongState(f"it is slower than {_SLOWEST_BPS // 1000} kbit/s")
                    sockets = self._open(target, flows, stack)
                    before.append(self._bytes_without_probes(target))
                except WrongState as error:
                    results[target.link] = nothing._replace(untested=str(error))
                    continue
                live.append(target)
                loads.append((flows, bps))
                descriptors += [each.fileno() for each in sockets]
            if not live:
                return results
            slowest_bps = min(*map(self._emulated_bps, live), *(bps for _, bps in loads))
            duration_s = max(duration_s or _DEFAULT_S, _LEAST_PACKETS * 12_000 / slowest_bps)
            started_s = time.monotonic()
            outcomes = self._run((loads, int(duration_s * 1e9)), descriptors)
            took_s = time.monotonic() - started_s
            for target, earlier, (goodput, test_bytes) in zip(live, before, outcomes, strict=True):
                other_bytes = 0
                with contextlib.suppress(WrongState):  # Its router has gone since.
                    other_bytes = max(0, self._bytes_without_probes(target) - earlier - test_bytes)
                results[target.link] = goodput._replace(
                    offered_bps=goodput.offered_bps / self._scale,
                    delivered_bps=goodput.delivered_bps / self._scale,
                    other_bps=other_bytes * 8 / took_s / self._scale,
                )
        return results

    def close(self) -> None:
        self._helper.process.kill()
        with self._testing:
            self._helper.stop()

    def _load(self, target: Target, offered_bps: int | None) -> tuple[int, float]:
        overload = _SPLIT_OVERLOAD if target.split else _OVERLOAD
        bps = offered_bps * self._scale if offered_bps else overload * self._emulated_bps(target)
        return _SPLIT_FLOWS if target.split else 1, bps

    def _emulated_bps(self, target: Target) -> float:
        return target.bandwidth_bps * self._scale or _UNRESERVED_BPS

    def _run(self, request: object, descriptors: list[int]) -> list[tuple[Goodput, int]]:
        try:
            self._helper.channels[0].send(request, descriptors)
            return list(self._helper.channels[0].receive()[0])
        except (EOFError, OSError) as error:
            raise WrongState("the goodput process has ended") from error

    def _open(self, target: Target, flows: int, stack: contextlib.ExitStack) -> list[socket.socket]:
        assert target.sender and target.receiver
        receiver = stack.enter_context(
            self._keeper.run_in(target.receiver, timestamps.open_receiver)
        )
        address = socket.inet_ntoa(target.receiving_end.address), receiver.getsockname()[1]
        senders = self._keeper.run_in(target.sender, partial(_senders, address, flows))
        return [receiver, *map(stack.enter_context, senders)]

    def _bytes_without_probes(self, target: Target) -> int:
        assert target.receiver
        read = partial(_received_bytes, target.receiving_end.device.name)
        total = self._keeper.run_in(target.receiver, read)
        count = self._probes.counts([target.link]).get(target.link)
        one_way_probes = count.received // 2 if count else 0
        return total - one_way_probes * (IP_AND_UDP_BYTES + PROBE.size)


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
