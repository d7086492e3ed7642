"""Measures the goodput of virtual links, one test at a time."""

import contextlib
import math
import socket
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reknit.dataplane.addressing import IP_AND_UDP_BYTES, PROBE
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.flows.leeway import Leeway
from reknit.dataplane.flows.readings import FlowKey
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
_RESUMING_S, _LOOKING_S, _TRICKLE = 2, 0.1, 0.005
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
    mtu: int
    dscp: int = 0
    is_shared: bool = False
    """Flows cross it, so its test must make no burst."""


Leeways = Callable[[], Mapping[VirtualLinkKey, Leeway]]
Loads = Sequence[tuple[Target, float]]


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
        self,
        targets: Sequence[Target],
        leeways: Leeways,
        offered_bps: int | None,
        duration_s: float | None,
    ) -> dict[VirtualLinkKey, Goodput]:
        """Load all links at once. A link with a router down has nowhere to send or receive."""
        loads = [(target, self._load(target, offered_bps)) for target in targets]
        goodputs = self._beside_flows(loads, leeways, duration_s)
        return {target.link: goodput for target, goodput in zip(targets, goodputs, strict=True)}

    def measure_classes(
        self,
        targets: Sequence[Target],
        leeways: Leeways,
        offered_bps: int | None,
        duration_s: float | None,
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
        goodputs, results = iter(self._beside_flows(loads, leeways, duration_s)), {}
        for target in targets:
            parts = {dscp: next(goodputs) for dscp in _CLASS_SHARES}
            results[target.link] = Goodput(
                sum(part.offered_bps for part in parts.values()),
                sum(part.delivered_bps for part in parts.values()),
                machine_lagged=any(part.machine_lagged for part in parts.values()),
                until_ns=max(part.until_ns for part in parts.values()),
                untested=max(part.untested for part in parts.values()),
                classes=tuple(
                    ClassGoodput(d, p.offered_bps, p.delivered_bps - p.flows_bps)
                    for d, p in parts.items()
                ),
                is_cautious=any(part.is_cautious for part in parts.values()),
            )
        return results

    def _beside_flows(
        self, loads: Loads, leeways: Leeways, duration_s: float | None
    ) -> list[Goodput]:
        """Offer no more than flows leave. Their payload counts with each link's first load."""
        with self._testing:
            if not (shared := leeways()):
                return self._measure(loads, duration_s)
            flows = self._probes.flows
            flows.await_arrivals(
                [key for each in shared.values() for key in each.moving], _RESUMING_S
            )
            others_bps = self._others_bps({t.link: t for t, _ in loads if t.link in shared}, shared)
            fitted = self._fitted(loads, shared, others_bps)
            began_s, before = time.monotonic(), flows.deliveries()
            goodputs = self._measure(fitted, duration_s)
            time.sleep(max(0, began_s + (duration_s or _DEFAULT_S) - time.monotonic()))
            after, took_s = flows.deliveries(), time.monotonic() - began_s
        uncounted = dict(shared)
        for position, (target, _) in enumerate(loads):
            if leeway := uncounted.pop(target.link, None):
                goodput = goodputs[position]
                bps = (
                    8 * _grown(before, after, dict.fromkeys(leeway.flows, 1)) / took_s / self._scale
                )
                goodputs[position] = goodput._replace(
                    delivered_bps=goodput.delivered_bps + bps,
                    flows_bps=bps,
                    other_bps=others_bps[target.link] / self._scale,
                    until_ns=max(goodput.until_ns, round(1e9 * (began_s + took_s))),
                    is_cautious=leeway.is_cautious,
                )
        return goodputs

    def _others_bps(
        self, targets: Mapping[VirtualLinkKey, Target], shared: Mapping[VirtualLinkKey, Leeway]
    ) -> dict[VirtualLinkKey, float]:
        """Watch what else these links carry, which would overflow their queues with the test."""

        def totals() -> dict[VirtualLinkKey, int]:
            counted = {}
            for link, target in targets.items():
                with contextlib.suppress(WrongState):
                    counted[link] = self._bytes_without_probes(target) if target.receiver else 0
            return counted

        began_s, earlier, before = time.monotonic(), self._probes.flows.deliveries(), totals()
        time.sleep(_LOOKING_S)
        after, later, took_s = totals(), self._probes.flows.deliveries(), time.monotonic() - began_s
        carried = {link: after.get(link, 0) - before.get(link, 0) for link in targets}
        return {
            link: 8 * max(0, size - _grown(earlier, later, shared[link].flows)) / took_s
            for link, size in carried.items()
        }

    def _fitted(
        self,
        loads: Loads,
        shared: Mapping[VirtualLinkKey, Leeway],
        others_bps: Mapping[VirtualLinkKey, float],
    ) -> Loads:
        wanted_bps, fitted = defaultdict[VirtualLinkKey, float](float), []
        for target, bps in loads:
            wanted_bps[target.link] += bps
        for target, bps in loads:
            if leeway := shared.get(target.link):
                room_bps = leeway.room_bps * self._scale - others_bps[target.link]
                bps *= min(1, room_bps / wanted_bps[target.link])
                # A trickle would take seconds to count, and change nothing.
                bps *= bps > max(_SLOWEST_BPS, _TRICKLE * self._emulated_bps(target))
            fitted.append((replace(target, is_shared=bool(leeway)), bps))
        return fitted

    def _measure(self, loads: Loads, duration_s: float | None) -> list[Goodput]:
        while (results := self._try(loads, duration_s)) is None:
            pass  # The supervisor bounds this.
        return results

    def _try(self, loads: Loads, duration_s: float | None) -> list[Goodput] | None:
        with contextlib.ExitStack() as stack:
            nothing = Goodput(0.0, 0.0, until_ns=time.monotonic_ns())
            results, before = [nothing] * len(loads), {}
            tests, descriptors, slowest_bps = [], [], math.inf
            for position, (target, bps) in enumerate(loads):
                if not (target.sender and target.receiver and bps):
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
                tests.append((flows, bps, *target.delays, target.mtu, target.is_shared))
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


def _grown(
    before: Mapping[FlowKey, tuple[int, int]],
    after: Mapping[FlowKey, tuple[int, int]],
    weights: Mapping[FlowKey, float],
) -> float:
    """Add up the bytes that some flows delivered between two looks."""
    keys = weights.keys() & before.keys() & after.keys()
    return sum(weights[key] * max(0, after[key][0] - before[key][0]) for key in keys)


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
