"""Measures the goodput of virtual links, one test at a time."""

import contextlib
import fcntl
import math
import socket
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from reknit.dataplane.addressing import CLASS_TEST, YIELDING_TEST
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.instruments.goodput_process import HEAD_BYTES
from reknit.dataplane.instruments.readings import ClassGoodput, Goodput
from reknit.dataplane.routers.wiring import End
from reknit.dataplane.traffic_control import filters
from reknit.errors import WrongState
from reknit.kernel import sockets
from reknit.kernel.namespaces import Namespace
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import VirtualLinkKey

_PROCESS = "reknit.dataplane.instruments.goodput_process"
_DEFAULT_S, _LEAST_PACKETS, _SLOWEST_BPS = 0.25, 4, 10_000
# The kernel spreads the flows of a split link unevenly, so that one needs more to fill it.
_OVERLOAD, _SPLIT_OVERLOAD, _SPLIT_FLOWS = 1.1, 2.0, 128
_UNRESERVED_BPS = 1_000_000
_LINE_LAG_NS = 5_000_000
"""What a class can catch up."""
_CLASS_SHARES = {46: 0.2, 26: 0.3, 0: 0.5}  # By DSCP: expedited, assured and best effort.
_NOTABLE_SHARE = 0.01
_GET_MTU, _MTU_ANSWER = 0x8921, struct.Struct("16si20x")


@dataclass(frozen=True)
class Target:
    """A link to test, as the controller saw it. Either namespace is None if its router is down."""

    link: VirtualLinkKey
    bandwidth_bps: int
    split: bool
    sender: Namespace | None
    receiver: Namespace | None
    receiving_end: End
    delays: tuple[int, int, bool]
    """The least and the longest of its paths, in ns, and whether any duplicates packets."""
    dscp: int | None = None
    """With one, the test takes that priority class, and does not give way."""


Loads = Sequence[tuple[Target, float]]


class GoodputMeter:
    def __init__(self, delays: Delays, rate_scale: float, supervisor: Supervisor) -> None:
        self._delays, self._scale = delays, rate_scale
        self._process = Supervised(supervisor, "goodput", _PROCESS)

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
        """Load each link with three priority classes: its bandwidth, or what its user leaves."""
        loads, usual = list[tuple[Target, float]](), self.measure(targets, None, None)
        for target in targets:
            bps = (offered_bps or 0) * self._scale or self._emulated_bps(target)
            if (seen := usual[target.link]).users_bps > _NOTABLE_SHARE * seen.delivered_bps:
                bps = min(bps, (seen.delivered_bps - seen.users_bps) * self._scale)
            loads += [(replace(target, dscp=d), share * bps) for d, share in _CLASS_SHARES.items()]
        goodputs, results = iter(self._measure(loads, duration_s)), {}
        for target in targets:
            parts = {dscp: next(goodputs) for dscp in _CLASS_SHARES}
            own_bps = {dscp: part.delivered_bps - part.users_bps for dscp, part in parts.items()}
            results[target.link] = Goodput(
                sum(part.offered_bps for part in parts.values()),
                sum(own_bps.values()) + parts[0].users_bps,
                machine_lagged=any(part.machine_lagged for part in parts.values()),
                until_ns=max(part.until_ns for part in parts.values()),
                untested=max(part.untested for part in parts.values()),
                classes=tuple(ClassGoodput(d, p.offered_bps, own_bps[d]) for d, p in parts.items()),
            )
        return results

    def close(self) -> None:
        self._process.close()

    def _measure(self, loads: Loads, duration_s: float | None) -> list[Goodput]:
        with self._process.asking:
            while (results := self._try(loads, duration_s)) is None:
                pass  # The supervisor bounds this.
        return results

    def _try(self, loads: Loads, duration_s: float | None) -> list[Goodput] | None:
        """Return None once a process that has died is replaced."""
        nothing, helper = Goodput(0.0, 0.0, until_ns=time.monotonic_ns()), self._process.helper
        results, tests, slowest_bps = [nothing] * len(loads), {}, math.inf
        with contextlib.ExitStack() as stack:
            descriptors = []
            for position, (target, bps) in enumerate(loads):
                if not (target.sender and target.receiver and bps):
                    continue
                least_bps = min(bps, self._emulated_bps(target))
                try:
                    if least_bps < _SLOWEST_BPS:
                        raise WrongState(f"it is slower than {_SLOWEST_BPS // 1000} kbit/s")
                    opened, mtu = self._open(target, stack)
                except WrongState as error:
                    results[position] = nothing._replace(untested=str(error))
                    continue
                mark = YIELDING_TEST if target.dscp is None else CLASS_TEST
                tests[position] = len(opened) - 2, bps, *target.delays, mtu, mark
                descriptors += [each.fileno() for each in opened]
                slowest_bps = min(slowest_bps, least_bps)
            if not tests:
                return results
            duration_s = max(duration_s or _DEFAULT_S, _LEAST_PACKETS * 12_000 / slowest_bps)
            started_ns, dropped = time.monotonic_ns(), self._delays.dropped()
            with contextlib.suppress(OSError):  # Then no answer comes.
                question = "test", [*tests.values()], int(duration_s * 1e9)
                helper.channels[0].begin_asking(*question, descriptors=descriptors)
        try:
            outcomes: list[Goodput] = helper.channels[0].await_answer()
        except (EOFError, OSError):
            self._process.successor(helper)
            return None
        line_lagged = self._delays.late_ns(started_ns, time.monotonic_ns()) > _LINE_LAG_NS
        line_lagged |= self._delays.dropped() > dropped
        for position, goodput in zip(tests, outcomes, strict=True):
            results[position] = goodput._replace(
                offered_bps=goodput.offered_bps / self._scale,
                delivered_bps=goodput.delivered_bps / self._scale,
                users_bps=goodput.users_bps / self._scale,
                machine_lagged=goodput.machine_lagged or line_lagged,
            )
        return results

    def _load(self, target: Target, offered_bps: int | None) -> float:
        overload = _SPLIT_OVERLOAD if target.split else _OVERLOAD
        return offered_bps * self._scale if offered_bps else overload * self._emulated_bps(target)

    def _emulated_bps(self, target: Target) -> float:
        return target.bandwidth_bps * self._scale or _UNRESERVED_BPS

    def _open(self, target: Target, stack: contextlib.ExitStack) -> tuple[list[socket.socket], int]:
        """Give the receiver, the tap and the senders, with the MTU of the receiving end."""
        assert target.sender and target.receiver
        end, flows = target.receiving_end, _SPLIT_FLOWS if target.split else 1
        receiver = stack.enter_context(target.receiver.visit(sockets.open_receiver))
        tap, mtu = target.receiver.visit(partial(_tap, end.device.index))
        stack.enter_context(tap)
        address = socket.inet_ntoa(end.address), receiver.getsockname()[1]
        senders = target.sender.visit(partial(_senders, address, flows, target.dscp))
        return [receiver, tap, *map(stack.enter_context, senders)], mtu


def _tap(index: int) -> tuple[socket.socket, int]:
    """Listen for the user's own packets on an interface, and give its MTU."""
    tap, mtu = sockets.open_packet(0, socket.SOCK_DGRAM), 0xFFFF
    sockets.stamp_arrivals(tap)
    filters.attach(tap, filters.users_arrivals(HEAD_BYTES))
    with contextlib.suppress(OSError):  # Its user has deleted it, and the test will find nothing.
        tap.bind((name := socket.if_indextoname(index), sockets.ALL_PROTOCOLS))
        _, mtu = _MTU_ANSWER.unpack(fcntl.ioctl(tap, _GET_MTU, _MTU_ANSWER.pack(name.encode(), 0)))
    return tap, mtu


def _senders(address: tuple[str, int], count: int, dscp: int | None) -> list[socket.socket]:
    senders = []
    for _ in range(count):
        sender = sockets.open_udp()
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, sockets.BUFFER_BYTES)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, (dscp or 0) << 2)
        with contextlib.suppress(OSError):  # It has no route: every send will fail, as it should.
            sender.connect(address)
        senders.append(sender)
    return senders
