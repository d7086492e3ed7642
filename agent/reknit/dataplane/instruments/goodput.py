"""Measures the goodput of virtual links, one test at a time."""

import contextlib
import math
import socket
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reknit.dataplane.addressing import IP_AND_UDP_BYTES, PROBE
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.instruments.readings import ClassGoodput, Goodput
from reknit.dataplane.wiring import End
from reknit.errors import WrongState
from reknit.kernel import timestamps
from reknit.kernel.helper_process import Helper
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import VirtualLinkKey

_DEFAULT_S, _LEAST_PACKETS, _SLOWEST_BPS = 0.25, 4, 10_000
# Enough to fill a link, and too little to overflow its queue and drop its users' packets. The
# kernel spreads the flows of a split link unevenly, so that one needs more.
_OVERLOAD, _SPLIT_OVERLOAD, _SPLIT_FLOWS = 1.1, 2.0, 128
_UNRESERVED_BPS = 1_000_000
_LINE_LAG_NS = 5_000_000
"""What a class can catch up."""
_CLASS_SHARES = {46: 0.2, 26: 0.3, 0: 0.5}  # By DSCP: expedited, assured and best effort.


@dataclass(frozen=True)
class Target:
    """A link to test, as the controller saw it. Either namespace is None if its router is down."""

    link: VirtualLinkKey
    bandwidth_bps: int
    split: bool
    sender: Namespace | None
    receiver: Namespace | None
    receiving_end: End
    has_probes: bool
    """Its probes cross its routers' interfaces, as on a detour."""
    delays: tuple[int, int, bool]
    """The least and the longest of its paths, in ns, and whether any duplicates packets."""
    dscp: int = 0


class GoodputMeter:
    def __init__(
        self,
        keeper: Keeper,
        probes: Probes,
        delays: Delays,
        rate_scale: float,
        supervisor: Supervisor,
    ) -> None:
        self._keeper, self._probes, self._delays, self._scale = keeper, probes, delays, rate_scale
        start = partial(Helper, "reknit.dataplane.instruments.goodput_process")
        self._process = Supervised(supervisor, "goodput", start)
        self._testing = threading.Lock()

    def measure(
        self, targets: Sequence[Target], offered_bps: int | None, duration_s: float | None
    ) -> dict[VirtualLinkKey, Goodput]:
        """Load all links at once. A link with a router down has nowhere to send or receive."""
        loads = [(target, self._load(target, offered_bps)) for target in targets]
        goodputs = self._measure(loads, duration_s)
        return {target.link: goodput for target, goodput in zip(targets, goodputs, strict=True)}

    def measure_classes(
        self, targets: Sequence[Target], offered_bps: int | None, duration_s: float | None
    ) -> dict[VirtualLinkKey, Goodput]:
        """Load each link with its bandwidth, made up of the three priority classes."""
        loads = [
            (
                replace(target, dscp=dscp),
                share * ((offered_bps or 0) * self._scale or self._emulated_bps(target)),
            )
            for target in targets
            for dscp, share in _CLASS_SHARES.items()
        ]
        goodputs, results = iter(self._measure(loads, duration_s)), {}
        for target in targets:
            parts = {dscp: next(goodputs) for dscp in _CLASS_SHARES}
            results[target.link] = Goodput(
                sum(part.offered_bps for part in parts.values()),
                sum(part.delivered_bps for part in parts.values()),
                machine_lagged=any(part.machine_lagged for part in parts.values()),
                until_ns=max(part.until_ns for part in parts.values()),
                untested=max(part.untested for part in parts.values()),
                classes=tuple(
                    ClassGoodput(d, p.offered_bps, p.delivered_bps) for d, p in parts.items()
                ),
            )
        return results

    def _measure(
        self, loads: Sequence[tuple[Target, float]], duration_s: float | None
    ) -> list[Goodput]:
        while (results := self._try(loads, duration_s)) is None:
            pass  # The supervisor bounds this.
        return results

    def _try(
        self, loads: Sequence[tuple[Target, float]], duration_s: float | None
    ) -> list[Goodput] | None:
        with self._testing, contextlib.ExitStack() as stack:
            nothing = Goodput(0.0, 0.0, until_ns=time.monotonic_ns())
            results, before = [nothing] * len(loads), {}
            tests, descriptors, slowest_bps = [], [], math.inf
            for position, (target, bps) in enumerate(loads):
                if not (target.sender and target.receiver):
                    continue
                flows, least_bps = (
                    _SPLIT_FLOWS if target.split else 1,
                    min(bps, self._emulated_bps(target)),
                )
                try:
                    if least_bps < _SLOWEST_BPS:
                        raise WrongState(f"it is slower than {_SLOWEST_BPS // 1000} kbit/s")
                    sockets = self._open(target, flows, stack)
                    before[position] = self._bytes_without_probes(target)
                except WrongState as error:
                    results[position] = nothing._replace(untested=str(error))
                    continue
                tests.append((flows, bps, *target.delays))
                descriptors += [each.fileno() for each in sockets]
                slowest_bps = min(slowest_bps, least_bps)
            if not tests:
                return results
            duration_s = max(duration_s or _DEFAULT_S, _LEAST_PACKETS * 12_000 / slowest_bps)
            started_ns, dropped = time.monotonic_ns(), self._delays.dropped()
            outcomes = self._run((tests, int(duration_s * 1e9)), descriptors)
            if outcomes is None:
                return None
            took_s = ((ended_ns := time.monotonic_ns()) - started_ns) / 1e9
            line_lagged = self._delays.late_ns(started_ns, ended_ns) > _LINE_LAG_NS
            line_lagged |= self._delays.dropped() > dropped
            for (position, earlier), (goodput, test_bytes) in zip(
                before.items(), outcomes, strict=True
            ):
                other_bytes = 0
                with contextlib.suppress(WrongState):  # Its router has gone since.
                    now = self._bytes_without_probes(loads[position][0])
                    other_bytes = max(0, now - earlier - test_bytes)
                results[position] = goodput._replace(
                    offered_bps=goodput.offered_bps / self._scale,
                    delivered_bps=goodput.delivered_bps / self._scale,
                    other_bps=other_bytes * 8 / took_s / self._scale,
                    machine_lagged=goodput.machine_lagged or line_lagged,
                )
        return results

    def close(self) -> None:
        self._process.kill()
        with self._testing:
            self._process.stop()

    def _load(self, target: Target, offered_bps: int | None) -> float:
        overload = _SPLIT_OVERLOAD if target.split else _OVERLOAD
        return offered_bps * self._scale if offered_bps else overload * self._emulated_bps(target)

    def _emulated_bps(self, target: Target) -> float:
        return target.bandwidth_bps * self._scale or _UNRESERVED_BPS

    def _run(self, request: object, descriptors: list[int]) -> list[tuple[Goodput, int]] | None:
        """Return None once a process that has died is replaced."""
        helper = self._process.helper
        try:
            helper.channels[0].send(request, descriptors)
            return list(helper.channels[0].receive()[0])
        except (EOFError, OSError):
            self._process.successor(helper)
            return None

    def _open(self, target: Target, flows: int, stack: contextlib.ExitStack) -> list[socket.socket]:
        assert target.sender and target.receiver
        receiver = stack.enter_context(
            self._keeper.run_in(target.receiver, timestamps.open_receiver)
        )
        address = socket.inet_ntoa(target.receiving_end.address), receiver.getsockname()[1]
        senders = self._keeper.run_in(target.sender, partial(_senders, address, flows, target.dscp))
        return [receiver, *map(stack.enter_context, senders)]

    def _bytes_without_probes(self, target: Target) -> int:
        assert target.receiver
        read = partial(_received_bytes, target.receiving_end.device.name)
        total = self._keeper.run_in(target.receiver, read)
        count = target.has_probes and self._probes.counts([target.link]).get(target.link)
        one_way_probes = count.received // 2 if count else 0
        return total - one_way_probes * (IP_AND_UDP_BYTES + PROBE.size)


def _senders(address: tuple[str, int], count: int, dscp: int) -> list[socket.socket]:
    senders = []
    for _ in range(count):
        sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, timestamps.BUFFER_BYTES)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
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
